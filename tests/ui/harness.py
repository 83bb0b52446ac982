"""Using the dashboard as a person would."""

from pathlib import Path

from playwright.sync_api import expect

expect.set_options(timeout=90_000)


class User:
    """One person's browser. Each action waits for the page to finish drawing.

    It waits with `wait_for`, since `expect` describes the whole page each time that it looks and does not find.
    """

    def __init__(self, browser):
        context = browser.new_context(reduced_motion="reduce")
        context.set_default_timeout(90_000)
        self.page, self.requests = context.new_page(), []
        self.page.on("request", lambda request: self.requests.append(request.url))

    def arrive(self, server):
        self.requests.clear()
        self.page.set_viewport_size({"width": 1440, "height": 1000})
        self.page.goto(server.url)
        self.sees("Load a trial")

    def leave(self):
        """The server will take the browser for a stranger's, but its scripts stay compiled."""
        self.page.goto("about:blank")
        self.page.mouse.move(0, 0)
        self.page.context.clear_cookies()

    def settle(self):
        self.page.wait_for_timeout(200)
        self.page.locator("[data-testid=stApp][data-test-script-state=notRunning]").wait_for(state="attached")

    def sees(self, text):
        self.page.get_by_text(text).filter(visible=True).first.wait_for()

    def does_not_see(self, text):
        self.settle()
        self.page.get_by_text(text).filter(visible=True).first.wait_for(state="detached")

    def go(self, name):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=name).click()
        if name != "Present":
            self.page.get_by_role("heading", name=name, exact=True).wait_for()
        self.settle()

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name).filter(visible=True).first.click()
        self.settle()

    def press(self, text):
        self.page.get_by_text(text, exact=True).filter(visible=True).first.click()
        self.settle()

    def tab(self, name):
        self.click(name, "tab")

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).filter(visible=True).first.click()
        self.page.get_by_role("option", name=option, exact=True).click()
        self.settle()

    def give_role(self, column, role):
        self.choose(f"Role of {column}", role)

    def type(self, label, text, commit="Enter"):
        field = self.page.get_by_label(label, exact=True).filter(visible=True).first
        field.fill(str(text))
        if commit:
            field.press(commit)
            self.settle()

    def slide(self, label, steps):
        self.page.get_by_role("slider", name=label).focus()
        for _ in range(abs(steps)):
            self.page.keyboard.press("ArrowRight" if steps > 0 else "ArrowLeft")
        self.settle()

    def upload(self, *paths):
        self.settle()
        uploader = self.page.get_by_test_id("stFileUploader").last.locator("input[type=file]").element_handle()
        uploader.set_input_files(paths)
        # An uploader is replaced once the server has taken its file.
        self.page.wait_for_function("uploader => !uploader.isConnected", arg=uploader)
        self.settle()

    def load_trial(self, path):
        self.upload(path)
        self.click("Yes, that is right")
        self.press("Death (overall survival)")

    def download(self, name, folder):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=name).filter(visible=True).first.click()
        path = Path(folder) / started.value.suggested_filename
        started.value.save_as(path)
        return path

    def fit(self):
        self.go("Fit")
        self.page.locator(".st-key-start-fit button").filter(visible=True).click()
        self.sees("Every model is up to date")
        self.settle()

    def table(self, key):
        rows = self.page.locator(f".st-key-table-{key} tbody tr")
        rows.first.wait_for()
        self.settle()
        return [[cell.strip() for cell in row.split("\t")] for row in rows.all_inner_texts()]

    def start_a_slow_fit(self):
        """Hundreds of knots and many draws: minutes, so that it is still running when the test looks."""
        self.go("Elicit")
        self.press("The belief alone")
        self.press("Advanced")
        self.choose("Knots", "Fixed rate")
        self.type("Knots a year, γ", 150)
        self.go("Fit")
        self.press("Advanced")
        self.type("Draws for each chain", 5_000)
        self.click("Fit 11 models")
        self.sees("Fitting")


def first_number(cell):
    return float(cell.split()[0].replace("−", "-"))
