// Shows seconds after start as people read them: in h:min, or as UTC dates if there is an epoch.

const MINUTE = 60, HOUR = 3600, DAY = 86400;
const ROUND_STEPS = [
  ...[1, 2, 3, 5, 10, 15, 20, 30].flatMap((n) => [n, n * MINUTE]),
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

// To the second, or to the minute from an hour on. Only a short time keeps a decimal.
function roughLength(seconds) {
  const step = Math.abs(seconds) >= HOUR ? MINUTE : Math.abs(seconds) >= 10 ? 1 : 0.1;
  return lengthText(Math.round(seconds / step) * step);
}

class Clock {
  // Moments leave their date out if all up to `until` are on the first day.
  constructor(epoch, until) {
    this.dated = epoch !== null;
    // Counting from the epoch's midnight keeps the digits that a double would lose from 1970.
    this.midnight = this.dated ? Math.floor(epoch / DAY) * DAY : 0;
    this.offset = this.dated ? epoch - this.midnight : 0;
    this.lastsDays = this.offset + until >= DAY;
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
    const short = text.includes(".") ? text.replace(/\.?0+$/, "") : text;
    const needsDay = this.lastsDays || this.offset + time >= DAY;
    return this.dated ? `${needsDay ? `${day} ` : ""}${short} UTC` : short;
  }

  between(from, to) {
    return `${this.moment(from).replace(" UTC", to === null ? " UTC" : "")} to ${this.moment(to)}`;
  }

  // Within the first hour, labels leave the hours out, so that a phone has room for several.
  axis([from, to], pixels) {
    const span = to - from, isEarly = !this.dated && to < HOUR;
    const labelWidth = (span < 10 ? 25 : 0) + (!isEarly && (span < 10 * MINUTE || span > DAY) ? 62 : 42);
    const step = roundStep((span * labelWidth * (pixels > 500 ? 1.6 : 1)) / Math.max(pixels, 100));
    const decimals = step >= MINUTE && !isEarly ? null : Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
    const ticks = [];
    for (let n = Math.ceil((from + this.offset) / step); n * step - this.offset <= to; n++) {
      const time = n * step - this.offset, { text, day } = this.read(time, decimals);
      ticks.push({ time, text: this.dated && (n * step) % DAY === 0 ? day.slice(5) : isEarly ? text.replace(/0:0?(?=\d+:)/, "") : text });
    }
    const elapsed = isEarly ? "min:s" : decimals === null ? "h:min" : "h:min:s";
    return { ticks, unit: this.dated ? `${this.read(Math.max(0, from), decimals).day} UTC` : `${elapsed} from start` };
  }
}
