// Day or night: as the device says, until the button #theme is pressed. Paper is always day.
"use strict";

(() => {
  const root = document.documentElement;
  const darkDevice = matchMedia("(prefers-color-scheme: dark)");
  let chosen = null;
  let storage = null;
  try {
    storage = sessionStorage;
    chosen = storage.getItem("theme");
  } catch {
    // A sandboxed frame has no storage, so there the choice lasts until the page is reloaded.
  }

  function show(theme) {
    root.dataset.theme = theme;
    const button = document.getElementById("theme");
    if (button) button.textContent = theme === "day" ? "☾ Night" : "☀ Day";
    dispatchEvent(new Event("themechange"));
  }

  const follow = () => show(chosen ?? (darkDevice.matches ? "night" : "day"));
  addEventListener("click", ({ target }) => {
    if (target.id !== "theme") return;
    chosen = root.dataset.theme === "day" ? "night" : "day";
    storage?.setItem("theme", chosen);
    follow();
  });
  darkDevice.addEventListener("change", follow);
  addEventListener("DOMContentLoaded", follow);
  addEventListener("beforeprint", () => show("day"));
  addEventListener("afterprint", follow);
  follow();
})();
