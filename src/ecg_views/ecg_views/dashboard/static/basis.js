// What the verdict rests on: each part's share, the driver's baseline and the night's sleep.
"use strict";

const EVIDENCE_PARTS = { eyes: "Eyes", heart: "Heart", breathing: "Breathing", driving: "Driving", camera: "Camera", other: "Sleep, road", total: "Total" };

class Basis {
  constructor(link, outbox) {
    this.link = link;
    this.rows = Object.entries(EVIDENCE_PARTS).map(([part, name]) => {
      const [bar, value] = [element("i", ""), element("span", "")];
      const row = element("li", "", element("span", "", name), bar, value);
      row.dataset.part = part;
      document.getElementById("evidence").append(row);
      return { part, bar, value };
    });
    const form = document.getElementById("slept");
    form.onsubmit = (event) => {
      event.preventDefault();
      outbox.add({ kind: "slept", text: `${form.elements.from.value}-${form.elements.to.value}` });
      form.reset();
    };
    document.getElementById("no-sleep").onclick = () => outbox.add({ kind: "slept", text: "none" });
    document.getElementById("relearn").onclick = onSecondTap(
      "Press again to forget this drive's baseline and learn it afresh",
      () => outbox.add({ kind: "relearn" }),
    );
  }

  draw() {
    const evidence = this.link.fresh("drowsiness_evidence");
    setText(document.getElementById("needed"), evidence ? `drowsy from ${rounded(evidence.needed, 2)}` : "");
    for (const { part, bar, value } of this.rows) {
      const share = evidence && part === "eyes" ? this.link.fresh("verdict")?.eyes : evidence?.[part];
      bar.style.setProperty("--share", `${share == null ? 0 : clamp((100 * share) / evidence.needed, 0, 100).toFixed()}%`);
      setText(value, share == null ? "missing" : tickLabel(Number(share.toFixed(2))));
    }
    const status = this.link.latest.get("monitor_status");
    const lines = status ? [this.sleep(status, evidence), this.baseline(status), this.profile(status), ...status.notices.map(capital)] : [];
    fill(document.getElementById("facts"), lines, () => lines.map((text) => element("li", "", text)));
  }

  sleep({ slept, sleep_assumed }, evidence) {
    const predicted = evidence?.predicted_kss != null && `predicted KSS ${rounded(evidence.predicted_kss, 1)}`;
    return listed(sleep_assumed ? `Sleep is assumed: ${slept}` : slept === "none" ? "No sleep last night" : `Slept ${slept}`, predicted);
  }

  baseline({ baseline_bpm, baseline_age_s }) {
    if (baseline_bpm == null) return "This drive's baseline isn't learnt yet";
    return listed(`Baseline ${rounded(baseline_bpm)}/min`, baseline_age_s != null && `learnt ${ago(baseline_age_s)} ago`);
  }

  profile({ driver_id, profile_age_s, profile_drives, usual_low_bpm, usual_high_bpm }) {
    if (!driver_id) return "An anonymous driver has no profile";
    if (!profile_drives && profile_age_s == null) return "The profile is new";
    return listed(
      profile_age_s == null ? "Profile of unknown age" : `Profile ${ago(profile_age_s)} old`,
      `${profile_drives} earlier drive${profile_drives === 1 ? "" : "s"}`,
      usual_low_bpm != null && `usually ${rounded(usual_low_bpm)} to ${rounded(usual_high_bpm)}/min`,
    );
  }
}
