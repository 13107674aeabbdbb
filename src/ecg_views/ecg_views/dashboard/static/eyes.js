// The eyes' tile, with a sketch of where the face is in the camera's picture. No picture is sent.
"use strict";

const LONG_CLOSURE_S = 1;

function readEyes({ view, reason, shut_s, perclos, blink_duration_s, blinks_per_min }, link) {
  const advice = link.fresh("eye_opening")?.advice[0];
  if (shut_s >= LONG_CLOSURE_S) return { tone: "bad", value: `⚠ Shut for ${rounded(shut_s)} s` };
  if (view !== "seen") return { tone: "warn", value: "✕ Not seen", detail: listed(capital(reason), advice) };
  const detail = capital(advice ?? reason);
  if (perclos == null) return { value: "✓ Seen", detail };
  const blinks = listed(`${rounded(blinks_per_min)} blinks/min`, blink_duration_s != null && `${rounded(blink_duration_s, 2)} s each`);
  return { value: `${rounded(100 * perclos)} %`, unit: "PERCLOS", detail: detail || blinks };
}

/** Shows the tile once there has been a camera, and draws the face as the camera sees it. */
class FaceSketch {
  constructor(link) {
    Object.assign(this, { link, tile: document.getElementById("eyes") });
    this.face = this.tile.querySelector("ellipse");
  }

  draw() {
    this.tile.hidden = !this.link.latest.has("eyes");
    const { face_x, face_y, face_width, face_height, head_roll_deg } = this.link.fresh("eye_opening") ?? {};
    this.face.setAttribute("visibility", face_height > 0 ? "visible" : "hidden");
    if (!(face_height > 0)) return;
    const { width, height } = this.face.ownerSVGElement.viewBox.baseVal;
    this.face.setAttribute("rx", (face_width * width) / 2);
    this.face.setAttribute("ry", (face_height * height) / 2);
    this.face.setAttribute("transform", `translate(${face_x * width} ${face_y * height}) rotate(${head_roll_deg ?? 0})`);
  }
}
