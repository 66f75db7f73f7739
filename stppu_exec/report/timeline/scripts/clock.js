// Seconds after start, as people read them: in h:min, or as UTC dates if there is an epoch.
"use strict";

const MINUTE = 60, HOUR = 3600, DAY = 86400;
const ROUND_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((n) => [n, n * MINUTE]),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
].sort((a, b) => a - b);

const twoDigits = (n) => String(n).padStart(2, "0");

function roundStep(least) {
  if (least > 0.5 && least <= 12 * HOUR) return ROUND_STEPS.find((step) => step >= least);
  const unit = least > 0.5 ? DAY : 1;
  const power = unit * 10 ** Math.floor(Math.log10(least / unit));
  return Math.max([1, 2, 5, 10].find((n) => n * power >= least) * power, least > 0.5 ? DAY : 0);
}

function lengthText(seconds) {
  if (seconds < 0) return `−${lengthText(-seconds)}`;
  if (seconds < 1) return `${Number(seconds.toPrecision(3))} s`;
  const ms = Math.round(seconds * 1000);
  const parts = [[Math.floor(ms / 3.6e6), "h"], [Math.floor(ms / 6e4) % 60, "min"], [(ms % 6e4) / 1000, "s"]];
  return parts.filter(([amount]) => amount).map((part) => part.join(" ")).join(" ");
}

class Clock {
  constructor(epoch) {
    this.dated = epoch !== null;
    // Counting from the epoch's midnight keeps the digits that a double would lose from 1970.
    this.midnight = this.dated ? Math.floor(epoch / DAY) * DAY : 0;
    this.offset = this.dated ? epoch - this.midnight : 0;
  }

  // `decimals` are those of the seconds, and null leaves the seconds out.
  read(time, decimals) {
    const [whole, fraction] = Math.abs(time + this.offset).toFixed(decimals ?? 0).split(".");
    const before = time + this.offset < 0 && Number(`${whole}.${fraction ?? 0}`) > 0;
    const days = this.dated ? Math.floor((before ? -whole : whole) / DAY) : 0;
    const rest = (this.dated && before ? -whole : whole) - days * DAY;
    const hours = Math.floor(rest / HOUR);
    let text = this.dated ? twoDigits(hours) : `${before ? "−" : ""}${hours}`;
    text += `:${twoDigits(Math.floor(rest / MINUTE) % 60)}`;
    if (decimals !== null) text += `:${twoDigits(rest % 60)}${fraction ? `.${fraction}` : ""}`;
    const date = this.dated ? new Date((this.midnight + days * DAY) * 1000).toJSON() : null;
    return { text, day: date?.split("T")[0] ?? "" };
  }

  moment(time, decimals = 3) {
    if (time === null) return "any time";
    const { text, day } = this.read(time, decimals);
    return `${day} ${text.replace(/\.?0+$/, (zeros) => (text.includes(".") ? "" : zeros))}`.trim();
  }

  // Ticks reach past both edges, so that a pan finds them there.
  axis([from, to], pixels) {
    const span = to - from;
    const step = roundStep((span * (span < 10 || this.dated ? 100 : 80)) / Math.max(pixels, 160));
    const decimals = step >= MINUTE ? null : Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
    const tickvals = [], ticktext = [];
    for (let n = Math.ceil((from - span + this.offset) / step); n * step - this.offset < to + span; n++) {
      const time = n * step - this.offset;
      const { text, day } = this.read(time, decimals);
      tickvals.push(time);
      ticktext.push(this.dated && (n * step) % DAY === 0 ? day : text);
    }
    const unit = this.dated ? `${this.read(from, decimals).day} UTC` : decimals === null ? "h:min after start" : "h:min:s after start";
    return { tickvals, ticktext, unit };
  }
}
