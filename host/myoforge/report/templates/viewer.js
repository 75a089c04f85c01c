"use strict";

const byId = (id) => document.getElementById(id);

async function inflate(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function load() {
  const data = await (await inflate("viewer-index")).json();
  const signal = new Int8Array(await (await inflate("viewer-signal")).arrayBuffer());
  let offset = 0;
  for (const recording of data.recordings) {
    let start = 0;
    recording.start = recording.step.map((step) => (start += step));
    recording.signal = data.channels.map(() => signal.subarray(offset, (offset += recording.points)));
  }
  return data;
}

// A canvas that is sharp on dense screens, to be drawn on in CSS pixels.
function surface(canvas, height) {
  const width = canvas.clientWidth;
  const density = window.devicePixelRatio || 1;
  canvas.style.height = `${height}px`;
  canvas.width = width * density;
  canvas.height = height * density;
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return [pen, width];
}

const GUTTER = 76;
const RIBBON = 13;
const MUTED = "#66707f";

class Viewer {
  constructor(data) {
    this.data = data;
    this.choose(0, 0);
  }

  choose(source, place) {
    this.source = source;
    this.recording = this.data.recordings[source];
    this.place = Math.max(0, Math.min(this.recording.start.length - 1, place));
    this.draw();
  }

  move(steps) {
    const atEdge = this.place === (steps < 0 ? 0 : this.recording.start.length - 1);
    const neighbour = this.source + Math.sign(steps);
    if (atEdge && this.data.recordings[neighbour]) this.choose(neighbour, steps < 0 ? Infinity : 0);
    else this.choose(this.source, this.place + steps);
  }

  turn(steps) {
    const count = this.data.recordings.length;
    if (count > 1) this.choose((this.source + steps + count) % count, 0);
  }

  seek(frame) {
    const { start, length } = this.recording;
    const place = start.findIndex((first, index) => first + length[index] / 2 >= frame);
    this.choose(this.source, place < 0 ? start.length : place);
  }

  nextMistake() {
    const recordings = this.data.recordings;
    for (let turns = 0; turns <= recordings.length; turns++) {
      const source = (this.source + turns) % recordings.length;
      const { truth, predicted } = recordings[source];
      const after = turns ? -1 : this.place;
      const place = truth.findIndex((label, i) => i > after && label >= 0 && label !== predicted[i]);
      if (place >= 0) return this.choose(source, place);
    }
  }

  draw() {
    const { start, length, frames } = this.recording;
    const [first, size] = [start[this.place], length[this.place]];
    this.span = Math.min(frames, Math.max(3 * size, 12 * this.data.rate, 200 * this.data.bucket));
    this.from = Math.max(0, Math.min(frames - this.span, first + size / 2 - this.span / 2));
    this.describe(first, first + size);
    this.drawSignal(first, size);
    this.drawOverview(first, size);
  }

  describe(first, end) {
    const { classes, colours, rate } = this.data;
    const { label, labels, truth, predicted, decision, start, seen, firstFrame } = this.recording;
    const place = this.place;
    const show = (id, text, colour) => {
      byId(id).textContent = text;
      byId(id).style.setProperty("--colour", colour ?? "#c9cfd8");
    };
    show("viewer-true", labels[label[place]] ?? "none, or mixed", colours[truth[place]]);
    show("viewer-predicted", classes[predicted[place]], colours[predicted[place]]);
    show("viewer-decision", classes[decision[place]] ?? "rejected", colours[decision[place]]);
    byId("viewer-wrong").hidden = truth[place] < 0 || truth[place] === predicted[place];
    byId("viewer-seen").hidden = !seen;
    byId("viewer-recording").selectedIndex = this.source;
    byId("viewer-place").textContent =
      `Window ${place + 1} of ${start.length}: ${(first / rate).toFixed(2)} to ` +
      `${(end / rate).toFixed(2)} s, samples ${firstFrame + first} to ${firstFrame + end}`;
  }

  drawSignal(first, size) {
    const { channels, bucket, rate } = this.data;
    const row = Math.max(18, Math.min(130, 300 / channels.length));
    const height = row * channels.length;
    const [pen, width] = surface(byId("viewer-detail"), height + 2 * RIBBON + 32);
    const x = (frame) => GUTTER + ((frame - this.from) / this.span) * (width - GUTTER);
    pen.fillStyle = "#1f63c622";
    pen.fillRect(x(first), 0, x(first + size) - x(first), height + 2 * RIBBON + 10);

    const framesAPoint = bucket === 1 ? 1 : bucket / 2;
    const end = Math.min(this.recording.points, (this.from + this.span) / framesAPoint);
    pen.strokeStyle = "#2b3646";
    pen.lineWidth = 0.7;
    pen.lineJoin = "round";
    pen.fillStyle = MUTED;
    channels.forEach((name, channel) => {
      const middle = row * (channel + 0.5);
      const levels = this.recording.signal[channel];
      pen.fillText(name, 0, middle, GUTTER - 8);
      pen.beginPath();
      for (let point = Math.ceil(this.from / framesAPoint); point < end; point++) {
        pen.lineTo(x(point * framesAPoint), middle - (levels[point] / 127) * row * 0.55);
      }
      pen.stroke();
    });

    const seconds = Math.ceil(this.span / rate / 14);
    for (let tick = Math.ceil(this.from / rate / seconds) * seconds; ; tick += seconds) {
      if (x(tick * rate) > width - 24) break;
      pen.fillText(`${tick} s`, x(tick * rate), height + 2 * RIBBON + 22);
    }
    this.drawRibbons(pen, x, height + 6, width);
  }

  drawOverview(first, size) {
    const [pen, width] = surface(byId("viewer-overview"), 2 * RIBBON + 10);
    const x = (frame) => GUTTER + (frame / this.recording.frames) * (width - GUTTER);
    this.drawRibbons(pen, x, 4, width);
    pen.strokeStyle = "#1c2430";
    pen.lineWidth = 2;
    pen.strokeRect(x(first), 1, Math.max(1, x(first + size) - x(first)), 2 * RIBBON + 7);
  }

  // Windows overlap, so each colours one hop around its middle.
  drawRibbons(pen, x, top, width) {
    const { start, length, step, truth, predicted } = this.recording;
    [["true", truth], ["predicted", predicted]].forEach(([title, labels], line) => {
      const y = top + line * (RIBBON + 1);
      pen.fillStyle = MUTED;
      pen.fillText(title, 0, y + RIBBON / 2);
      let reached = GUTTER;
      labels.forEach((label, index) => {
        const middle = start[index] + length[index] / 2;
        const half = Math.min(length[index], step[index + 1] ?? (step[index] || length[index])) / 2;
        const left = Math.max(reached, Math.round(x(middle - half)));
        const right = Math.min(width, Math.round(x(middle + half)));
        if (right <= left) return;
        pen.fillStyle = this.data.colours[label] ?? "#e3e7ed";
        pen.fillRect(left, y, right - left, RIBBON);
        reached = right;
      });
    });
  }
}

function connect(viewer) {
  const actions = {
    ArrowLeft: (event) => viewer.move(event.shiftKey ? -10 : -1),
    ArrowRight: (event) => viewer.move(event.shiftKey ? 10 : 1),
    "[": () => viewer.turn(-1),
    "]": () => viewer.turn(1),
    m: () => viewer.nextMistake(),
  };
  document.addEventListener("keydown", (event) => {
    if (!actions[event.key] || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    actions[event.key](event);
  });
  byId("viewer-back").onclick = actions.ArrowLeft;
  byId("viewer-forward").onclick = actions.ArrowRight;
  byId("viewer-mistake").onclick = actions.m;
  byId("viewer-recording").onchange = (event) => viewer.choose(event.target.selectedIndex, 0);
  const share = (event) => (event.offsetX - GUTTER) / (event.target.clientWidth - GUTTER);
  byId("viewer-detail").onclick = (event) => viewer.seek(viewer.from + share(event) * viewer.span);
  byId("viewer-overview").onclick = (event) => viewer.seek(share(event) * viewer.recording.frames);
  window.addEventListener("resize", () => viewer.draw());
}

load().then((data) => {
  for (const { name } of data.recordings) byId("viewer-recording").add(new Option(name));
  connect(new Viewer(data));
});
