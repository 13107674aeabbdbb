"""What a test engineer does on the dashboard."""

import re

from playwright.sync_api import expect

from browsing import tap_twice

MARKUP = '<img src=x onerror="alert(1)"> & ünïcode'


def button(page, name):
    return page.get_by_role("button", name=name)


def rating(page, number):
    return page.locator("#ratings button").nth(number - 1)


def entry(page, text):
    """The newest line of the log with this text."""
    return page.locator("#log li", has_text=text).first


def change_driver(page, name):
    page.get_by_label("Driver", exact=True).fill(name)
    page.keyboard.press("Enter")


def add_note(page, text):
    page.get_by_label("Note", exact=True).fill(text)
    button(page, "Add note").click()


def set_sleep(page, fell_asleep, woke):
    page.get_by_label("Fell asleep").fill(fell_asleep)
    page.get_by_label("Woke").fill(woke)
    page.keyboard.press("Enter")


def new_bag(page, label):
    page.get_by_label("Label of the recording").fill(label)
    tap_twice(page.locator("#start"))
    expect(page.locator("#recording")).to_have_text(re.compile(f"● Recording .*{label[:40]}"))


def stop_recording(page):
    button(page, "Stop").click()
    expect(page.locator("#recording")).to_contain_text("Not recording")


def correct(page, text, value):
    entry(page, text).get_by_role("button", name="Edit").click()
    page.get_by_label("The right value").fill(value)
    page.keyboard.press("Enter")


def withdraw(page, text):
    entry(page, text).get_by_role("button", name="Edit").click()
    button(page, "Withdraw").click()
    expect(entry(page, text)).to_contain_text("withdrawn")
