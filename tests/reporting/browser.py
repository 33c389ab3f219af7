"""A report in headless Chromium."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.adapters.toolchains import require
from tests.support import PATIENCE

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1400,1100"
)
# Where Bokeh itself has drawn a data point, in the window's pixels.
PIXELS = """
const [name, x, y] = arguments;
const view = Bokeh.index.get_one(Bokeh.documents[0].get_model_by_name(name));
const {left, top} = view.el.getBoundingClientRect();
return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)];
"""


def chromium(profile):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    require(program and driver, "chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in [*FLAGS.split(), f"--user-data-dir={profile}"]:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    # Given the driver's path, Selenium does not run its manager, which downloads and reports.
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Page:
    def __init__(self, driver, path):
        self.driver, self.run = driver, driver.execute_script
        driver.get(path.as_uri())
        self.wait(lambda: self.run("return document.body.classList.contains('ready')"))
        self.wait(
            lambda: self.run("return Bokeh.documents[0].is_idle || !Bokeh.index.roots.length")
        )

    def wait(self, condition):
        WebDriverWait(self.driver, PATIENCE, poll_frequency=0.02).until(lambda _: condition())

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.run(script, selector)

    def press(self, selector):
        element = self.find(selector)
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def limit(self, name, end, value):
        self.find(f'[aria-label="{name} {end}"]').send_keys(str(value))

    def click(self, plot, x, y):
        self.run("document.getElementById(arguments[0]).scrollIntoView({block: 'center'})", plot)
        actions = ActionChains(self.driver, duration=0)
        left, top = self.run(PIXELS, plot, float(x), float(y))
        actions.w3c_actions.pointer_action.move_to_location(round(left), round(top)).click()
        actions.perform()

    def listed(self):
        return self.run(
            "return [...document.querySelectorAll('[data-row]')].map(e => +e.dataset.row)"
        )

    def tabled(self):
        return self.run(
            "return [...document.querySelectorAll('[data-design]')].map(e => +e.dataset.design)"
        )

    def drawn(self, plot, table="rows"):
        """For each of a plot's renderers of this table, the indices that Bokeh draws."""
        return self.run(
            "return model(arguments[0]).renderers.filter(r => r.data_source.name === arguments[1])"
            ".map(r => [...r.view.indices])",
            plot,
            table,
        )

    def selected(self):
        return self.run(
            "const {data, selected} = Bokeh.documents[0].get_model_by_name('rows');"
            "return [...selected.indices].map(i => data.row[i])"
        )

    def complaints(self):
        return [entry["message"] for entry in self.driver.get_log("browser")]
