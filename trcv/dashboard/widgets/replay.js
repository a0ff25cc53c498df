// Replays what reports/replay.py recorded. Each picture is drawn whole, and uncovered from the left as it plays.
const PATHS_MS = 1800
const ESTIMATES_MS = 4200
const HEAD_START_MS = 600 // of the paths, which the estimates are made of
const FRAME_MS = 30 // the page's other charts are drawn meanwhile, so frames are rationed
const AXIS_HEIGHT = 40 // pixels
const KEY_HEIGHT = 20
const SVG = "http://www.w3.org/2000/svg"

function add(parent, tag, attributes = {}, text = "") {
  const element = parent instanceof SVGElement ? document.createElementNS(SVG, tag) : document.createElement(tag)
  element.textContent = text
  parent.append(element)
  return set(element, attributes)
}

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value)
  return element
}

const clamp = (value, low, high) => Math.min(high, Math.max(low, value))
const magnitude = (value) => Math.floor(Math.log10(Math.abs(value)))
const raised = (power) => String(power).replace(/./g, (sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻")

// Numbers that are rounded at the digit 10^place. Very large and very small ones share a power of ten.
function written(values, place, joint = "") {
  const largest = Math.max(...values.map(Math.abs), 10 ** place)
  const power = largest >= 1e7 || largest < 1e-3 ? magnitude(largest) : 0
  const digits = clamp(power - place, 0, 12)
  const format = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" }
  const text = values.map((value) => (value / 10 ** power).toLocaleString("en-US", format)).join(joint).replace("-", "−")
  if (!power) return text
  return `${values.length > 1 ? `(${text})` : text}×10${raised(power)}`
}

// A value to the digits that its margin allows. A far smaller margin gets a power of ten of its own.
function measured(value, margin) {
  if (!(margin > 1e-11 * Math.abs(value))) return value ? written([value], magnitude(value) - 5) : "0"
  const place = magnitude(margin)
  if (margin >= 1e-4 || Math.abs(value) < 1e-3) return written([value, margin], place - 1, " ± ")
  return `${written([value], place)} ± ${written([margin], place)}`
}

// An exact value has six digits, or as many as the finest estimate that stands beside it.
function exactBeside(value, curves) {
  const size = Math.abs(value)
  const finest = Math.min(...curves.map((curve) => curve.margins.at(-1)).filter((margin) => margin > 1e-11 * size))
  return finest < 1e-5 * size ? written([value], magnitude(finest)) : measured(value, 0)
}

// A margin of 0 means only that all paths were alike, unless it ends a run that is confirmed.
function readingOf({ values, margins, isConfirmed }, k) {
  const isBlind = margins[k] === 0 && !(isConfirmed && k === values.length - 1)
  return measured(values[k], margins[k]) + (isBlind ? " on every path" : "")
}

function linearTicks([low, high], count) {
  const place = magnitude((high - low) / count)
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** place).find((each) => (high - low) / each <= count)
  const first = Math.ceil(low / step - 1e-9)
  const values = Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step)
  return values.map((value) => [value, value ? written([value], magnitude(step * 1.001)) : "0"])
}

function logTicks([low, high], count) {
  const decades = Math.log10(high / low)
  const digits = decades < 1.3 ? [1, 2, 5] : [1]
  const powers = Array.from({ length: Math.ceil(decades) + 2 }, (_, k) => magnitude(low) + k)
  return powers
    .filter((power) => power % Math.ceil(decades / count) === 0)
    .flatMap((power) => digits.map((digit) => digit * 10 ** power))
    .filter((value) => low <= value && value <= high)
    .map((value) => [value, value.toLocaleString("en-US", value >= 1e7 ? { notation: "compact" } : {})])
}

// A horizontal axis from `left` to `right`, at the height `bottom`. Returns its scale.
function horizontalAxis(svg, { across, isLog, axis }, left, right, bottom) {
  const [from, to] = isLog ? across.map(Math.log) : across
  const x = (value) => left + ((right - left) * ((isLog ? Math.log(value) : value) - from)) / (to - from)
  for (const [value, label] of (isLog ? logTicks : linearTicks)(across, Math.max(3, (right - left) / 65))) {
    add(svg, "line", { class: "axis", x1: x(value), x2: x(value), y1: bottom, y2: bottom + 4 })
    const at = clamp(x(value), 3.5 * label.length, svg.clientWidth - 3.5 * label.length)
    add(svg, "text", { x: at, y: bottom + 18, "text-anchor": "middle" }, label)
  }
  add(svg, "line", { class: "axis", x1: left, x2: right, y1: bottom, y2: bottom })
  add(svg, "text", { x: (left + right) / 2, y: bottom + 36, "text-anchor": "middle" }, axis)
  return x
}

// A box that spans the values `up`. What is drawn in its `layer` shows as far as `uncover` says.
function plotArea(svg, id, box, up) {
  const cover = add(add(svg, "clipPath", { id }), "rect", box)
  const y = (value) => clamp(box.y + (box.height * (up[1] - value)) / (up[1] - up[0]), -1e4, 1e4)
  const layer = add(svg, "g", { "clip-path": `url(#${id})` })
  const uncover = (x) => set(cover, { width: Math.max(0, x - box.x) })
  const place = (head, cx, cy) => {
    const isInside = cy !== null && box.y <= cy && cy <= box.y + box.height
    set(head, isInside ? { cx, cy, visibility: "visible" } : { visibility: "hidden" })
  }
  return { y, layer, uncover, place }
}

// A missing point breaks the line.
function line(xs, ys) {
  const point = (x, k) => `${k > 0 && ys[k - 1] !== null ? "L" : "M"}${x.toFixed(1)} ${ys[k].toFixed(1)}`
  return xs.map((x, k) => (ys[k] === null ? "" : point(x, k))).join("")
}

// Draws the paths, and returns a function that shows them up to a share of the time.
function drawPaths(section, { quantity, times, up, heights, shades, payoffs, scale, levels }) {
  const svg = section.querySelector("svg")
  svg.replaceChildren()
  const rows = linearTicks(up, svg.clientHeight < 200 ? 4 : 6)
  const left = 10 + 7 * Math.max(...rows.map(([, label]) => label.length))
  const [right, bottom] = [svg.clientWidth - 10, svg.clientHeight - AXIS_HEIGHT]
  const xs = times.map(horizontalAxis(svg, { across: [0, times.at(-1)], axis: "Time t" }, left, right, bottom))
  const { y, layer, uncover, place } = plotArea(svg, "paths", { x: left, y: 6, height: bottom - 6 }, up)
  for (const [value, label] of rows) {
    layer.before(add(svg, "line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }))
    add(svg, "text", { x: left - 7, y: y(value) + 4, "text-anchor": "end" }, label)
  }
  const placed = (row) => row.map((each) => (each === null ? null : y(up[0] + (each / 1000) * (up[1] - up[0]))))
  for (const level of levels) {
    const ys = placed(level.heights)
    const last = ys.findLastIndex((each) => each !== null)
    add(svg, "path", { class: "level", d: line(xs, ys) })
    add(svg, "text", { x: xs[last] - 8, y: ys[last] + (ys[last] < 24 ? 14 : -5), "text-anchor": "end" }, level.label)
  }
  const heads = heights.map(placed).map((ys, k) => {
    const colour = `color-mix(in oklab, var(--low), var(--high) ${Math.round(100 * shades[k])}%)`
    const path = add(layer, "path", { class: "line", d: line(xs, ys), style: `stroke: ${colour}` })
    add(path, "title", {}, `This path's payoff is ${payoffs[k]}`)
    return [add(svg, "circle", { class: "head", r: 3.2, style: `fill: ${colour}` }), ys]
  })
  section.querySelector("strong").textContent = `Paths of ${quantity}`
  const key = section.querySelector(".scale")
  key.replaceChildren(`payoff ${scale[0]}`)
  if (scale.length > 1) key.append(add(key, "i"), scale[1])
  return (share) => {
    const k = xs.findLastIndex((each) => each <= left + share * (right - left) + 1e-6)
    uncover(xs[k])
    for (const [head, ys] of heads) {
      const last = ys.findLastIndex((each, j) => j <= k && each !== null) // a path may have stopped
      place(head, xs[last], ys[last] ?? null)
    }
  }
}

// Draws one method's lane, and returns a function that shows it up to the position `now`.
function drawLane(svg, curve, estimates, x, box, textY) {
  const { label, name, colour, work, values, margins } = curve
  const lane = add(svg, "g", { class: "method" })
  add(lane, "title", {}, `${label}: ${name}`)
  add(lane, "rect", { class: "lane", ...box, rx: 3 })
  const { y, layer, uncover, place } = plotArea(lane, `lane-${Math.round(box.y)}`, box, estimates.up)
  const xs = work.map(x)
  const wait = estimates.isLog ? 0 : xs[0] - box.x
  if (curve.trains && wait > 0) {
    add(layer, "rect", { class: "training", ...box, width: wait, fill: colour })
    const middle = { x: box.x + wait / 2, y: box.y + box.height / 2 + 4, "text-anchor": "middle" }
    if (wait > 50) add(layer, "text", { class: "note", ...middle }, "training")
  }
  const edge = (side) => values.map((value, k) => y(value + side * margins[k]))
  const outline = line([...xs, ...xs.toReversed()], [...edge(1), ...edge(-1).reverse()])
  add(layer, "path", { class: "band", d: `${outline}Z`, fill: colour })
  // While the band is far wider than the lane, the line would only scribble across it.
  const span = estimates.up[1] - estimates.up[0]
  const ys = values.map((value, k) => (margins[k] < span ? y(value) : null))
  const from = { x1: box.x + (curve.trains ? Math.max(0, wait) : 0), x2: box.x + box.width }
  add(lane, "line", { class: "answer", ...from, y1: y(estimates.answer), y2: y(estimates.answer) })
  add(layer, "path", { class: "line", d: line(xs, ys), stroke: colour })
  const head = add(lane, "circle", { class: "head", r: 3.8, fill: colour })
  add(lane, "text", { class: "label", x: 0, y: textY }, label)
  const reading = add(lane, "text", { class: "reading", x: "100%", y: textY, "text-anchor": "end" })
  return (now) => {
    uncover(now)
    const k = xs.findLastIndex((each) => each <= now + 1e-6)
    const next = Math.min(k + 1, xs.length - 1)
    // The head glides along the line from one recorded point to the next.
    const part = next > k && xs[next] > xs[k] ? (now - xs[k]) / (xs[next] - xs[k]) : 0
    place(head, Math.min(now, xs.at(-1)), k < 0 ? null : y(values[k] + part * (values[next] - values[k])))
    reading.textContent = k < 0 ? "…" : readingOf(curve, k)
  }
}

// Draws the estimates, each in a lane with the same scales. Returns a function that shows a share of the work.
function drawEstimates(root, estimates, waiting) {
  const svg = root.querySelector(".estimates > svg")
  svg.replaceChildren()
  if (!estimates) {
    add(svg, "text", { class: "note", x: "50%", y: "45%", "text-anchor": "middle" }, waiting)
    return () => {}
  }
  const { curves, up, answer, isExact } = estimates
  const width = svg.clientWidth
  const isNarrow = width < 500 // the words then stand above each lane, and not beside it
  const left = isNarrow ? 0 : 16 + 7.5 * Math.max(...curves.map((curve) => curve.label.length))
  const longest = Math.max(...curves.flatMap((curve) => curve.work.map((_, k) => readingOf(curve, k).length)))
  const right = width - (isNarrow ? 5 : 12 + 6.2 * longest)
  const [top, bottom] = [KEY_HEIGHT, svg.clientHeight - AXIS_HEIGHT]
  const x = horizontalAxis(svg, estimates, left, right, bottom)
  const ends = up.map((end) => written([end], magnitude(up[1] - up[0]) - 1)).join(" to ")
  add(svg, "line", { class: "answer", x1: left, x2: left + 21, y1: 8, y2: 8 })
  const named = isExact ? `Exact value ${exactBeside(answer, curves)}` : "Where the most precise run ends"
  const key = isNarrow ? named : `${named}. Each row spans ${ends}.`
  add(svg, "text", { class: "note", x: left + 27, y: 12 }, key)
  const pitch = (bottom - top) / curves.length
  const lanes = curves.map((curve, k) => {
    const [y, words] = [top + k * pitch, isNarrow ? 16 : 0]
    const box = { x: left, y: y + words, width: right - left, height: pitch - words - 4 }
    return drawLane(svg, curve, estimates, x, box, y + (isNarrow ? 12 : pitch / 2 + 3))
  })
  return (share) => lanes.forEach((show) => show(left + share * (right - left)))
}

function createPlayer(root) {
  const find = (selector) => root.querySelector(selector)
  const began = { paths: 0, estimates: 0 }
  const seen = {}
  let data, show, request, drawnAt = 0

  function frame(now, must = false) {
    cancelAnimationFrame(request)
    const shares = [(now - began.paths) / PATHS_MS, data.estimates ? (now - began.estimates) / ESTIMATES_MS : 1]
    const isPlaying = Math.min(...shares) < 1 && root.isConnected
    if (must || !isPlaying || now - drawnAt >= FRAME_MS) {
      show.forEach((each, k) => each(clamp(shares[k], 0, 1)))
      drawnAt = now
    }
    root.dataset.state = isPlaying ? "playing" : data.estimates ? "ended" : "waiting"
    if (isPlaying) request = requestAnimationFrame(frame)
  }

  function draw() {
    if (!root.clientWidth) return
    root.style.setProperty("--lanes", data.estimates?.curves.length ?? 0)
    show = [drawPaths(find(".paths"), data.paths), drawEstimates(root, data.estimates, data.waiting)]
    frame(performance.now(), true)
  }

  // With a preference for reduced motion the pictures stand finished, and move only when Replay is pressed.
  function update(latest) {
    const now = matchMedia("(prefers-reduced-motion: reduce)").matches ? -Infinity : performance.now()
    const [paths, study] = [JSON.stringify(latest.paths), latest.estimates && latest.study]
    if (paths !== seen.paths) began.paths = now
    if (study !== seen.study) began.estimates = Math.max(now, Math.min(now, began.paths) + HEAD_START_MS)
    Object.assign(seen, { paths, study })
    data = latest
    draw()
  }

  find(".again").onclick = () => {
    Object.assign(began, { paths: performance.now(), estimates: performance.now() + HEAD_START_MS })
    draw()
  }
  let width = root.clientWidth
  new ResizeObserver(() => width !== (width = root.clientWidth) && draw()).observe(root)
  return update
}

export default function ({ data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(".replay")
  root.update ??= createPlayer(root)
  root.update(data)
  root.querySelector(".resample").onclick = () => setTriggerValue("resample", true)
}
