"""Run exported files in the real programs. Each is slow to start, so one run takes many designs."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from urllib.parse import urlencode

import openpyxl
import pytest

SHOWN = 1e-7  # the page gives eight digits


def program(name):
    path = shutil.which(name)
    if path is None:
        assert not os.environ.get("CASEGEN_REQUIRE_PROGRAMS"), f"{name} is required here"
        pytest.skip(f"{name} is not installed, so the export was not tried in it")
    return path


def converted(paths, ending, folder):
    """The files as LibreOffice saves them."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program("soffice"), profile, "--headless", "--convert-to", ending, "--outdir", folder / "out", *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=900)
    return [folder / "out" / f"{path.stem}.{ending}" for path in paths]


def calculator(path):
    """Column B of the first sheet by the names in column A, with the values that are stored."""
    sheet = openpyxl.load_workbook(path, data_only=True, read_only=True)["Calculator"]
    return dict(sheet.iter_rows(max_col=2, values_only=True))


def recalculated(jobs, folder):
    """For each (workbook, inputs), the sheet after LibreOffice has computed it. Saving drops the stored values."""
    books = {path: openpyxl.load_workbook(path) for path, _ in jobs}
    paths = []
    for path, design in jobs:
        for name, cell in books[path]["Calculator"].iter_rows(max_col=2):
            if name.value in design:
                cell.value = design[name.value]
        paths.append(folder / f"design{len(paths)}.xlsx")
        books[path].save(paths[-1])
    return [calculator(path) for path in converted(paths, "xlsx", folder)]


def in_octave(calls, folder):
    """The number that each expression gives, or the message of its error."""
    lines = [f"try, printf('%.17g\\n', {call}); catch problem, disp(['! ' problem.message]); end" for call in calls]
    (folder / "driver.m").write_text("\n".join(lines), encoding="utf-8")
    command = [program("octave"), "--no-gui", "--norc", "--no-history", "--quiet", "driver.m"]
    run = subprocess.run(command, cwd=folder, check=True, capture_output=True, encoding="utf-8", timeout=300)
    assert "warning" not in run.stderr, run.stderr
    return [line if line.startswith("!") else float(line) for line in run.stdout.splitlines()]


@contextmanager
def chromium(folder):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in (*flags.split(), "disable-sync", "disable-dev-shm-usage", f"user-data-dir={folder}"):
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root without it
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    browser = webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver")))
    try:
        yield browser
    finally:
        browser.quit()


def opened(browser, path, **design):
    """The outputs by name. Only the address changes if the page is open already, as when a user edits it."""
    browser.get(f"{path.as_uri()}#{urlencode(design)}")
    browser.execute_async_script("setTimeout(arguments[0])")
    return outputs(browser)


def outputs(browser):
    return dict(browser.execute_script("return [...document.querySelectorAll('output')].map(o => [o.name, o.value])"))
