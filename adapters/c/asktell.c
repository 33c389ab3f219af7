/* The worker's side of PROTOCOL.md, for POSIX systems. */
#define _DEFAULT_SOURCE
#include "asktell.h"

#include <arpa/inet.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <msgpack.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>
#include <zmq.h>

enum {
    VERSION = 1,
    RESEND_SECONDS = 1,
    MAX_FRAME_BYTES = 1 << 24,
    MAX_REASON_CHARACTERS = 4000,
    KEY_LENGTH = 40,
    UNEXPLAINED_REFUSALS = 5, /* one can be a server that was killed during the handshake */
};

struct asktell_worker {
    void *context, *socket, *monitor;
    char address[512];
    double patience;
    bool keyed, connected, ever_connected;
    int n_refusals;

    uint64_t seq;
    msgpack_sbuffer request;
    msgpack_packer packer;
    msgpack_unpacked reply;   /* the latest; it can already hold the trial after this one */
    msgpack_unpacked current; /* owns the memory of `trial` */
    asktell_trial trial;
    bool answer_is_due, stopped;
    char error[1024];
};

/* ---- Errors ---- */

/* Returns false, for the caller to pass on. */
__attribute__((format(printf, 2, 3)))
static bool give_up(asktell_worker *worker, const char *format, ...) {
    if (worker->error[0]) return false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(worker->error, sizeof worker->error, format, arguments);
    va_end(arguments);
    return false;
}

static bool give_up_on_zmq(asktell_worker *worker, const char *action) {
    return give_up(worker, "cannot %s %s: %s", action, worker->address, zmq_strerror(zmq_errno()));
}

static bool is_running(const asktell_worker *worker) {
    return worker && !worker->stopped && !worker->error[0];
}

/* ---- Reading msgpack ---- */

static bool is_text(msgpack_object value, const char *text) {
    return value.type == MSGPACK_OBJECT_STR && value.via.str.size == strlen(text) &&
           memcmp(value.via.str.ptr, text, value.via.str.size) == 0;
}

/* Nil if it is missing. */
static msgpack_object field(msgpack_object map, const char *key) {
    if (map.type == MSGPACK_OBJECT_MAP)
        for (size_t i = 0; i < map.via.map.size; i++)
            if (is_text(map.via.map.ptr[i].key, key)) return map.via.map.ptr[i].val;
    return (msgpack_object){.type = MSGPACK_OBJECT_NIL};
}

static bool has_type(msgpack_object message, const char *type) {
    return is_text(field(message, "type"), type);
}

static double as_number(msgpack_object value) {
    switch (value.type) {
    case MSGPACK_OBJECT_BOOLEAN: return value.via.boolean;
    case MSGPACK_OBJECT_POSITIVE_INTEGER: return (double)value.via.u64;
    case MSGPACK_OBJECT_NEGATIVE_INTEGER: return (double)value.via.i64;
    case MSGPACK_OBJECT_FLOAT32:
    case MSGPACK_OBJECT_FLOAT64: return value.via.f64;
    default: return NAN;
    }
}

/* A terminated copy that lives as long as the zone, or NULL. */
static const char *as_text(msgpack_object value, msgpack_zone *zone) {
    if (value.type != MSGPACK_OBJECT_STR) return NULL;
    char *text = msgpack_zone_malloc_no_align(zone, value.via.str.size + 1);
    if (!text) return NULL;
    memcpy(text, value.via.str.ptr, value.via.str.size);
    text[value.via.str.size] = '\0';
    return text;
}

/* Returns whether the frame is exactly one msgpack value. */
static bool unpack(msgpack_unpacked *message, zmq_msg_t *frame) {
    size_t size = zmq_msg_size(frame);
    msgpack_unpacked_destroy(message);
    /* Unpacked text points into the bytes, so the zone must own them too. */
    message->zone = msgpack_zone_new(MSGPACK_ZONE_CHUNK_SIZE);
    char *bytes = message->zone ? msgpack_zone_malloc_no_align(message->zone, size) : NULL;
    if (!bytes) return false;
    memcpy(bytes, zmq_msg_data(frame), size);
    return msgpack_unpack(bytes, size, NULL, message->zone, &message->data) ==
           MSGPACK_UNPACK_SUCCESS;
}

static bool read_names(msgpack_object array, const char **names, msgpack_zone *zone) {
    for (size_t i = 0; i < array.via.array.size; i++)
        if (!(names[i] = as_text(array.via.array.ptr[i], zone))) return false;
    return true;
}

static bool read_trial(msgpack_object message, asktell_trial *trial, msgpack_zone *zone) {
    msgpack_object x = field(message, "x"), params = field(message, "params");
    msgpack_object objectives = field(message, "objectives");
    msgpack_object constraints = field(message, "constraints");
    msgpack_object outputs = field(message, "outputs");
    double id = as_number(field(message, "trial"));
    double timeout = as_number(field(message, "timeout"));
    if (x.type != MSGPACK_OBJECT_ARRAY || params.type != MSGPACK_OBJECT_MAP ||
        objectives.type != MSGPACK_OBJECT_ARRAY || constraints.type != MSGPACK_OBJECT_ARRAY ||
        x.via.array.size != params.via.map.size || !(id >= 0 && id < 0x1p63))
        return false;

    size_t n_variables = x.via.array.size, n_objectives = objectives.via.array.size;
    size_t n_constraints = constraints.via.array.size;
    size_t n_goals = n_objectives + n_constraints;
    size_t n_outputs = outputs.type == MSGPACK_OBJECT_ARRAY ? outputs.via.array.size : 0;
    double *numbers = msgpack_zone_malloc(zone, n_variables * sizeof *numbers);
    asktell_param *named = msgpack_zone_malloc(zone, n_variables * sizeof *named);
    const char **names = msgpack_zone_malloc(zone, (n_goals + n_outputs) * sizeof *names);
    if (!numbers || !named || !names) return false;

    for (size_t i = 0; i < n_variables; i++) {
        msgpack_object_kv param = params.via.map.ptr[i];
        numbers[i] = as_number(x.via.array.ptr[i]);
        named[i].name = as_text(param.key, zone);
        named[i].number = as_number(param.val);
        named[i].text = as_text(param.val, zone);
        if (!named[i].name) return false;
    }
    *trial = (asktell_trial){
        .id = (int64_t)id,
        .timeout = isnan(timeout) ? INFINITY : timeout,
        .n_variables = n_variables,
        .n_objectives = n_objectives,
        .n_constraints = n_constraints,
        .x = numbers,
        .params = named,
        .value_names = names,
        .n_outputs = n_outputs,
    };
    return read_names(objectives, names, zone) &&
           read_names(constraints, names + n_objectives, zone) &&
           (!n_outputs || read_names(outputs, names + n_goals, zone));
}

/* ---- Writing msgpack ---- */

/* Remembers a failed allocation, so that the many pack calls need no check of their own. */
static int append_to_request(void *data, const char *bytes, size_t size) {
    asktell_worker *worker = data;
    if (msgpack_sbuffer_write(&worker->request, bytes, size)) give_up(worker, "out of memory");
    return 0;
}

static void pack_text(msgpack_packer *packer, const char *text) {
    msgpack_pack_str(packer, strlen(text));
    msgpack_pack_str_body(packer, text, strlen(text));
}

/* The bytes in the character that starts here, or 0 if it is not valid UTF-8. */
static size_t character_size(const unsigned char *text) {
    static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (text[0] < 0x80) return 1;
    if (text[0] < 0xC0 || text[0] >= 0xF8) return 0;
    size_t size = text[0] < 0xE0 ? 2 : text[0] < 0xF0 ? 3 : 4;
    uint32_t code = text[0] & (0x7Fu >> size);
    for (size_t i = 1; i < size; i++) {
        if ((text[i] & 0xC0) != 0x80) return 0;
        code = code << 6 | (text[i] & 0x3Fu);
    }
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < smallest[size] || code > 0x10FFFF || surrogate ? 0 : size;
}

static void pack_reason(msgpack_packer *packer, const char *reason) {
    static const char replacement[] = "\xEF\xBF\xBD";
    char valid[4 * MAX_REASON_CHARACTERS + 1], *end = valid;
    for (int n = 0; *reason && n < MAX_REASON_CHARACTERS; n++) {
        size_t size = character_size((const unsigned char *)reason);
        size_t written = size ? size : strlen(replacement);
        memcpy(end, size ? reason : replacement, written);
        end += written;
        reason += size ? size : 1;
    }
    *end = '\0';
    pack_text(packer, valid);
}

/* With an `answer_key`, the request is about the current trial; pack that key's value next. */
static void start_request(asktell_worker *worker, const char *type, const char *answer_key,
                          bool with_outputs) {
    msgpack_packer *packer = &worker->packer;
    msgpack_object study = field(worker->current.data, "study");
    bool has_study = study.type != MSGPACK_OBJECT_NIL;
    msgpack_sbuffer_clear(&worker->request);
    msgpack_pack_map(packer, 3u + has_study + (answer_key ? 2 : 0) + with_outputs);
    pack_text(packer, "v");
    msgpack_pack_int(packer, VERSION);
    pack_text(packer, "type");
    pack_text(packer, type);
    pack_text(packer, "seq");
    msgpack_pack_uint64(packer, ++worker->seq);
    if (has_study) {
        pack_text(packer, "study");
        msgpack_pack_object(packer, study);
    }
    if (answer_key) {
        pack_text(packer, "ticket");
        msgpack_pack_object(packer, field(worker->current.data, "ticket"));
        pack_text(packer, answer_key);
    }
}

/* ---- Addresses and keys ---- */

static bool is_loopback(const char *host) {
    struct in_addr v4;
    struct in6_addr v6;
    char bare[INET6_ADDRSTRLEN];
    if (inet_pton(AF_INET, host, &v4) == 1) return ntohl(v4.s_addr) >> 24 == 127;
    return sscanf(host, "[%45[^]]", bare) == 1 && strcmp(host + 1 + strlen(bare), "]") == 0 &&
           inet_pton(AF_INET6, bare, &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6);
}

static bool set_address(asktell_worker *worker, const char *address, bool any_host) {
    if (strncmp(address, "ipc://", 6) == 0 && strlen(address) < sizeof worker->address) {
        strcpy(worker->address, address);
        return true;
    }
    /* What comes before a ';' is the source address, which could pass for the host. */
    char host[256], rest;
    unsigned port;
    char *colon = NULL;
    if (!strchr(address, ';') && sscanf(address, "tcp://%255s%c", host, &rest) == 1)
        colon = strrchr(host, ':');
    if (!colon || colon == host || sscanf(colon, ":%5u%c", &port, &rest) != 1 || port > 65535)
        return give_up(worker,
                       "an address looks like 'tcp://127.0.0.1:5555' or 'ipc://path', got '%s'",
                       address);
    *colon = '\0';
    if (strcasecmp(host, "localhost") == 0) strcpy(host, "127.0.0.1");
    if (!any_host && !is_loopback(host))
        return give_up(worker,
                       "%s is not a loopback address, so others on the network could read and "
                       "change the trials. Give keys from keygen, or set insecure on a trusted "
                       "network",
                       address);
    snprintf(worker->address, sizeof worker->address, "tcp://%s:%u", host, port);
    return true;
}

static bool set_key(asktell_worker *worker, int option, const char *folder, const char *file,
                    const char *name) {
    char path[4096], line[256], label[16], key[KEY_LENGTH + 2];
    snprintf(path, sizeof path, "%s/%s", folder, file);
    FILE *certificate = fopen(path, "r");
    if (!certificate)
        return give_up(worker, "cannot read %s (%s); give the worker's folder from keygen", path,
                       strerror(errno));
    bool found = false;
    while (!found && fgets(line, sizeof line, certificate))
        found = sscanf(line, " %15[a-z-] = \"%41[^\"]", label, key) == 2 && !strcmp(label, name);
    fclose(certificate);
    if (found && strlen(key) == KEY_LENGTH &&
        zmq_setsockopt(worker->socket, option, key, KEY_LENGTH + 1) == 0)
        return true;
    return give_up(worker, "cannot read %s (it needs a %s of 40 Z85 characters)", path, name);
}

static bool set_keys(asktell_worker *worker, const char *folder) {
    if (!zmq_has("curve")) return give_up(worker, "this libzmq was built without CURVE keys");
    return set_key(worker, ZMQ_CURVE_PUBLICKEY, folder, "worker.key_secret", "public-key") &&
           set_key(worker, ZMQ_CURVE_SECRETKEY, folder, "worker.key_secret", "secret-key") &&
           set_key(worker, ZMQ_CURVE_SERVERKEY, folder, "server.key", "public-key");
}

/* ---- The connection ---- */

static bool set_option(void *socket, int option, int value) {
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

static bool set_routing_id(void *socket) {
    uint64_t noise;
    char id[64];
    if (getentropy(&noise, sizeof noise) != 0) return false;
    snprintf(id, sizeof id, "c-%ld-%016" PRIx64, (long)getpid(), noise);
    return zmq_setsockopt(socket, ZMQ_ROUTING_ID, id, strlen(id)) == 0;
}

static bool open_sockets(asktell_worker *worker) {
    const int64_t max_frame = MAX_FRAME_BYTES;
    const int events = ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH |
                       ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL | ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL |
                       ZMQ_EVENT_DISCONNECTED;
    bool opened =
        (worker->context = zmq_ctx_new()) &&
        (worker->socket = zmq_socket(worker->context, ZMQ_DEALER)) &&
        set_routing_id(worker->socket) &&
        set_option(worker->socket, ZMQ_LINGER, 0) &&
        set_option(worker->socket, ZMQ_RCVHWM, 0) &&
        set_option(worker->socket, ZMQ_SNDHWM, 10) &&
        set_option(worker->socket, ZMQ_IPV6, strchr(worker->address, '[') != NULL) &&
        zmq_setsockopt(worker->socket, ZMQ_MAXMSGSIZE, &max_frame, sizeof max_frame) == 0 &&
        zmq_socket_monitor(worker->socket, "inproc://monitor", events) == 0 &&
        (worker->monitor = zmq_socket(worker->context, ZMQ_PAIR)) &&
        /* A full queue of events would block libzmq's thread during a long evaluation. */
        set_option(worker->monitor, ZMQ_RCVHWM, 0) &&
        zmq_connect(worker->monitor, "inproc://monitor") == 0;
    return opened || give_up_on_zmq(worker, "open a socket for");
}

static uint16_t receive_event(void *monitor) {
    uint16_t event = 0;
    char endpoint;
    if (zmq_recv(monitor, &event, sizeof event, ZMQ_DONTWAIT) < 0) return 0;
    while (zmq_recv(monitor, &endpoint, 1, 0) < 0 && zmq_errno() == EINTR) continue;
    return event;
}

/* A refused key looks like silence; only the monitor tells them apart. */
static void follow_connection(asktell_worker *worker, uint16_t event) {
    const char *cause = NULL;
    if (!event) return;
    worker->connected = event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED;
    worker->ever_connected |= worker->connected;
    if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
        cause = "this worker's key is not on the server's allow-list";
    } else if (event == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL) {
        cause = "only one side uses keys; give keys to both or to neither";
    } else if (event == ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL && !worker->ever_connected &&
               ++worker->n_refusals == UNEXPLAINED_REFUSALS) {
        if (worker->keyed)
            cause = "server.key is not this server's key, or the server uses no keys";
        else /* it can also be a tunnel whose server has not started yet */
            fprintf(stderr, "%s keeps closing the connection; does it need keys?\n",
                    worker->address);
    }
    if (cause) give_up(worker, "%s refused the connection: %s", worker->address, cause);
}

/* Returns whether the message answers the request. */
static bool receive_reply(asktell_worker *worker) {
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    bool readable =
        zmq_msg_recv(&frame, worker->socket, ZMQ_DONTWAIT) > 0 && unpack(&worker->reply, &frame);
    zmq_msg_close(&frame);
    if (!readable) return false;

    msgpack_object reply = worker->reply.data;
    if (has_type(reply, "error")) { /* in any version: it may say that ours is not spoken */
        const char *message = as_text(field(reply, "message"), worker->reply.zone);
        return give_up(worker, "%s says: %s", worker->address, message ? message : "error");
    }
    if (as_number(field(reply, "v")) != VERSION) return false;
    worker->stopped = has_type(reply, "stop");
    return (has_type(reply, "trial") || has_type(reply, "wait")) &&
           as_number(field(reply, "seq")) == (double)worker->seq;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Returns whether the answer came before it is time to send again. */
static bool await_reply(asktell_worker *worker) {
    zmq_pollitem_t sources[] = {{.socket = worker->socket, .events = ZMQ_POLLIN},
                                {.socket = worker->monitor, .events = ZMQ_POLLIN}};
    double end = now() + RESEND_SECONDS;
    for (double left; is_running(worker) && (left = end - now()) > 0;) {
        if (zmq_poll(sources, 2, (long)(left * 1000) + 1) < 0) {
            if (zmq_errno() != EINTR) give_up_on_zmq(worker, "wait for");
        } else if (sources[0].revents) {
            if (receive_reply(worker)) return true;
        } else if (sources[1].revents) {
            follow_connection(worker, receive_event(worker->monitor));
        }
    }
    return false;
}

static void send_until_answered(asktell_worker *worker) {
    double last_connected = now();
    while (is_running(worker)) {
        /* If the queue is full, the next round tries again. */
        zmq_send(worker->socket, worker->request.data, worker->request.size, ZMQ_DONTWAIT);
        if (await_reply(worker) || worker->stopped) return;
        if (worker->connected)
            last_connected = now();
        else if (worker->patience > 0 && now() - last_connected > worker->patience)
            give_up(worker, "no server at %s for %g s", worker->address, worker->patience);
    }
}

/* ---- The public functions ---- */

asktell_worker *asktell_open(const char *address, const asktell_options *options) {
    asktell_options given = options ? *options : (asktell_options){0};
    asktell_worker *worker = calloc(1, sizeof *worker);
    if (!worker) return NULL;
    worker->keyed = given.keys != NULL;
    worker->patience = given.patience;
    msgpack_packer_init(&worker->packer, worker, append_to_request);
    if (set_address(worker, address ? address : "", worker->keyed || given.insecure) &&
        open_sockets(worker) && (!worker->keyed || set_keys(worker, given.keys)) &&
        zmq_connect(worker->socket, worker->address) != 0)
        give_up_on_zmq(worker, "connect to");
    return worker;
}

const asktell_trial *asktell_next(asktell_worker *worker) {
    if (is_running(worker) && worker->answer_is_due)
        give_up(worker, "trial %" PRId64 " has no answer; tell or fail it before the next",
                worker->trial.id);
    while (is_running(worker)) {
        if (!has_type(worker->reply.data, "trial")) {
            start_request(worker, "ready", NULL, false);
            send_until_answered(worker);
            continue;
        }
        msgpack_unpacked_destroy(&worker->current);
        worker->current = worker->reply;
        msgpack_unpacked_init(&worker->reply);
        worker->answer_is_due = true;
        if (read_trial(worker->current.data, &worker->trial, worker->current.zone))
            return &worker->trial;
        asktell_fail(worker, "the worker could not read the trial");
    }
    return NULL;
}

static asktell_param param_named(const asktell_trial *trial, const char *name) {
    for (size_t i = 0; i < trial->n_variables; i++)
        if (strcmp(trial->params[i].name, name) == 0) return trial->params[i];
    return (asktell_param){.number = NAN};
}

double asktell_number(const asktell_trial *trial, const char *name) {
    return param_named(trial, name).number;
}

const char *asktell_text(const asktell_trial *trial, const char *name) {
    return param_named(trial, name).text;
}

static bool start_answer(asktell_worker *worker, const char *type, const char *answer_key,
                         bool with_outputs) {
    if (!is_running(worker)) return false;
    if (!worker->answer_is_due)
        return give_up(worker, "there is no trial to answer; tell or fail each trial once");
    worker->answer_is_due = false;
    start_request(worker, type, answer_key, with_outputs);
    return true;
}

void asktell_tell(asktell_worker *worker, const double *values, size_t n_values) {
    if (!is_running(worker)) return;
    const asktell_trial *trial = &worker->trial;
    size_t n_goals = trial->n_objectives + trial->n_constraints;
    size_t n_outputs = n_values == n_goals + trial->n_outputs ? trial->n_outputs : 0;
    if (!start_answer(worker, "result", "values", n_outputs > 0)) return;

    msgpack_packer *packer = &worker->packer;
    msgpack_pack_array(packer, n_values - n_outputs);
    for (size_t i = 0; i < n_values - n_outputs; i++) msgpack_pack_double(packer, values[i]);
    if (n_outputs) {
        pack_text(packer, "outputs");
        msgpack_pack_map(packer, n_outputs);
        for (size_t i = n_goals; i < n_values; i++) {
            pack_text(packer, trial->value_names[i]);
            msgpack_pack_double(packer, values[i]);
        }
    }
    send_until_answered(worker);
}

void asktell_fail(asktell_worker *worker, const char *reason) {
    if (!start_answer(worker, "failure", "reason", false)) return;
    pack_reason(&worker->packer, reason ? reason : "");
    send_until_answered(worker);
}

const char *asktell_error(const asktell_worker *worker) {
    if (!worker) return "out of memory";
    return worker->error[0] ? worker->error : NULL;
}

void asktell_close(asktell_worker *worker) {
    if (!worker) return;
    if (worker->socket) {
        zmq_socket_monitor(worker->socket, NULL, 0); /* first: an event with no reader blocks */
        zmq_close(worker->socket);
    }
    if (worker->monitor) zmq_close(worker->monitor);
    while (worker->context && zmq_ctx_term(worker->context) != 0 && zmq_errno() == EINTR) continue;
    msgpack_sbuffer_destroy(&worker->request);
    msgpack_unpacked_destroy(&worker->reply);
    msgpack_unpacked_destroy(&worker->current);
    free(worker);
}
