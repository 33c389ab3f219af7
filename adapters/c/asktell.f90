! Evaluate the trials of an asktell-mm server in Fortran: asktell.h with Fortran's types.
module asktell
  use, intrinsic :: iso_c_binding
  implicit none
  private

  type, public :: asktell_trial
    integer(c_int64_t) :: id
    real(c_double) :: timeout
    integer :: n_objectives, n_constraints, n_outputs
    real(c_double), allocatable :: x(:)
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure :: number => trial_number, text => trial_text
  end type

  type, public :: asktell_worker
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure :: open => worker_open, next => worker_next, fail => worker_fail, &
      error => worker_error, close => worker_close
    procedure, private :: worker_tell, worker_tell_one
    generic :: tell => worker_tell, worker_tell_one
  end type

  type, bind(c) :: c_options
    type(c_ptr) :: keys = c_null_ptr
    logical(c_bool) :: insecure = .false.
    real(c_double) :: patience = 0
  end type

  type, bind(c) :: c_trial
    integer(c_int64_t) :: id
    real(c_double) :: timeout
    integer(c_size_t) :: n_variables, n_objectives, n_constraints
    type(c_ptr) :: x, params, value_names
    integer(c_size_t) :: n_outputs
  end type

  interface
    type(c_ptr) function asktell_open(address, options) bind(c)
      import
      character(kind=c_char), intent(in) :: address(*)
      type(c_options), intent(in) :: options
    end function

    type(c_ptr) function asktell_next(worker) bind(c)
      import
      type(c_ptr), value :: worker
    end function

    real(c_double) function asktell_number(trial, name) bind(c)
      import
      type(c_ptr), value :: trial
      character(kind=c_char), intent(in) :: name(*)
    end function

    type(c_ptr) function asktell_text(trial, name) bind(c)
      import
      type(c_ptr), value :: trial
      character(kind=c_char), intent(in) :: name(*)
    end function

    subroutine asktell_tell(worker, values, n_values) bind(c)
      import
      type(c_ptr), value :: worker
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: n_values
    end subroutine

    subroutine asktell_fail(worker, reason) bind(c)
      import
      type(c_ptr), value :: worker
      character(kind=c_char), intent(in) :: reason(*)
    end subroutine

    type(c_ptr) function asktell_error(worker) bind(c)
      import
      type(c_ptr), value :: worker
    end function

    subroutine asktell_close(worker) bind(c)
      import
      type(c_ptr), value :: worker
    end subroutine

    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  ! Blank keys are no keys.
  subroutine worker_open(worker, address, keys, insecure, patience)
    class(asktell_worker), intent(out) :: worker
    character(*), intent(in) :: address
    character(*), intent(in), optional :: keys
    logical, intent(in), optional :: insecure
    real(c_double), intent(in), optional :: patience
    character(:, c_char), allocatable, target :: folder
    type(c_options) :: options

    if (present(keys)) then
      folder = to_c(keys)
      if (keys /= "") options%keys = c_loc(folder)
    end if
    if (present(insecure)) options%insecure = logical(insecure, c_bool)
    if (present(patience)) options%patience = patience
    worker%handle = asktell_open(to_c(address), options)
  end subroutine

  ! False when the study is finished or there is an error.
  logical function worker_next(worker, trial)
    class(asktell_worker), intent(inout) :: worker
    type(asktell_trial), intent(out) :: trial
    type(c_trial), pointer :: fields
    real(c_double), pointer :: x(:)

    trial%handle = asktell_next(worker%handle)
    worker_next = c_associated(trial%handle)
    if (.not. worker_next) return
    call c_f_pointer(trial%handle, fields)
    call c_f_pointer(fields%x, x, [fields%n_variables])
    trial%id = fields%id
    trial%timeout = fields%timeout
    trial%n_objectives = int(fields%n_objectives)
    trial%n_constraints = int(fields%n_constraints)
    trial%n_outputs = int(fields%n_outputs)
    trial%x = x
  end function

  subroutine worker_tell(worker, values)
    class(asktell_worker), intent(inout) :: worker
    real(c_double), intent(in) :: values(:)
    call asktell_tell(worker%handle, values, size(values, kind=c_size_t))
  end subroutine

  subroutine worker_tell_one(worker, value)
    class(asktell_worker), intent(inout) :: worker
    real(c_double), intent(in) :: value
    call worker_tell(worker, [value])
  end subroutine

  subroutine worker_fail(worker, reason)
    class(asktell_worker), intent(inout) :: worker
    character(*), intent(in) :: reason
    call asktell_fail(worker%handle, to_c(reason))
  end subroutine

  ! Empty if there is none.
  function worker_error(worker) result(message)
    class(asktell_worker), intent(in) :: worker
    character(:), allocatable :: message
    message = from_c(asktell_error(worker%handle))
  end function

  subroutine worker_close(worker)
    class(asktell_worker), intent(inout) :: worker
    call asktell_close(worker%handle)
    worker%handle = c_null_ptr
  end subroutine

  real(c_double) function trial_number(trial, name)
    class(asktell_trial), intent(in) :: trial
    character(*), intent(in) :: name
    trial_number = asktell_number(trial%handle, to_c(name))
  end function

  function trial_text(trial, name) result(text)
    class(asktell_trial), intent(in) :: trial
    character(*), intent(in) :: name
    character(:), allocatable :: text
    text = from_c(asktell_text(trial%handle, to_c(name)))
  end function

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: to_c
    to_c = trim(text)//c_null_char
  end function

  function from_c(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: characters(:)

    text = ""
    if (.not. c_associated(address)) return
    call c_f_pointer(address, characters, [strlen(address)])
    text = transfer(characters, repeat(" ", size(characters)))
  end function
end module
