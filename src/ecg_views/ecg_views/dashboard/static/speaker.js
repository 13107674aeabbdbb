// The page's sound.
"use strict";

/** Browsers stay silent until the page has been touched, so the button says when that is so. */
class Speaker {
  constructor() {
    Object.assign(this, { audio: new AudioContext(), muted: false, button: document.getElementById("sound") });
    let wasOn = false;
    for (const name of ["pointerdown", "keydown"]) this.button.addEventListener(name, () => (wasOn = this.on));
    for (const name of ["click", "keyup"]) document.addEventListener(name, () => this.audio.resume());
    this.button.onclick = () => {
      this.muted = wasOn;
      if (!wasOn) this.audio.resume().then(() => this.play([880]));
    };
  }

  get on() {
    return !this.muted && this.audio.state === "running";
  }

  play(pitches_hz, volume = 0.2) {
    if (!this.on) return;
    pitches_hz.forEach((frequency, index) => {
      const start_s = this.audio.currentTime + 0.22 * index;
      const tone = new OscillatorNode(this.audio, { frequency, type: "triangle" });
      const gain = new GainNode(this.audio, { gain: volume });
      gain.gain.setTargetAtTime(0, start_s + 0.15, 0.01);
      tone.connect(gain).connect(this.audio.destination);
      tone.onended = () => gain.disconnect();
      tone.start(start_s);
      tone.stop(start_s + 0.21);
    });
  }

  draw() {
    this.button.className = this.on ? "" : "warn";
    setText(this.button, this.on ? "♪ Sound on" : "✕ Sound is off");
  }
}
