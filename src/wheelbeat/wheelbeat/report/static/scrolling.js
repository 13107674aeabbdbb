// A table that scrolls sideways must be within reach of the keyboard.
"use strict";

for (const box of document.querySelectorAll(".scrolls")) {
  new ResizeObserver(() => {
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
    else box.removeAttribute("tabindex");
  }).observe(box);
}
