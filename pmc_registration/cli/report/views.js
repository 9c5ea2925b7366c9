// Draws the report's three views from the arrays in #scene.
"use strict";

const scene = JSON.parse(document.getElementById("scene").textContent);
const color = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// The x, y and z of a packed array. With `pairs`, a gap follows every two points, which parts the lines.
function coordinates(name, pairs) {
  const values = new Float32Array(Uint8Array.from(atob(scene[name]), (letter) => letter.charCodeAt(0)).buffer);
  const axes = [[], [], []];
  values.forEach((value, index) => {
    axes[index % 3].push(value);
    if (pairs && index % 6 >= 3) axes[index % 3].push(null);
  });
  return { x: axes[0], y: axes[1], z: axes[2], name, type: "scatter3d", hoverinfo: "skip" };
}

// The least and the greatest value, less a `share` at each end.
function bulk(values, share) {
  const sorted = Float32Array.from(values).sort();
  const skipped = Math.floor(share * sorted.length);
  return [sorted[skipped] ?? 0, sorted[sorted.length - 1 - skipped] ?? 0];
}

// Pale below and dark above, which parts walls from the ground. Squares cost a fraction of what circles do.
function cloud(name, tint) {
  const points = coordinates(name);
  const [cmin, cmax] = scene.planar ? [-0.3, 0.7] : bulk(points.z, 0.1);
  const rgb = color(tint).match(/\w\w/g).map((hex) => parseInt(hex, 16));
  const mixed = (grey, share) => `rgb(${rgb.map((value) => Math.round(value + share * (grey - value)))})`;
  const colorscale = [[0, mixed(255, 0.55)], [0.3, mixed(0, 0)], [1, mixed(0, 0.25)]];
  const size = points.z.length < 5000 ? 1.3 : 0.7;
  const marker = { symbol: "square", size, line: { width: 0 }, color: points.z, colorscale, cmin, cmax };
  return { ...points, mode: "markers", marker };
}

// The more lines there are the fainter each is, or they would merge into one sheet.
function lines(name, tint) {
  const ends = coordinates(name, true);
  const opacity = Math.min(1, Math.max(0.1, (ends.x.length / 450) ** -0.75));
  return { ...ends, mode: "lines", opacity, line: { width: 1.3, color: color(tint) } };
}

// One scale on all axes, fitted to the bulk of the clouds. Stray points stay, outside the first view.
function layout(clouds, eye) {
  const spans = ["x", "y", "z"].map((axis) => bulk(clouds.flatMap((one) => one[axis]), 0.03));
  const size = Math.hypot(...spans.map(([low, high]) => high - low)) || 1;
  const view = { aspectmode: "manual", aspectratio: { x: 10, y: 10, z: 10 }, dragmode: "orbit" };
  spans.forEach(([low, high], axis) => {
    const middle = (low + high) / 2;
    view[`${"xyz"[axis]}axis`] = { visible: false, range: [middle - 5 * size, middle + 5 * size] };
  });
  const fromAbove = { eye: { x: 0, y: 0, z: 1.3 }, up: { x: 0, y: 1, z: 0 } };
  view.camera = scene.planar ? fromAbove : { eye, up: { x: 0, y: 0, z: 1 } };
  return { scene: view, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, hovermode: false };
}

function draw(id, clouds, matches, eye) {
  const options = { responsive: true, plotGlPixelRatio: Math.max(1.5, devicePixelRatio), displaylogo: false, modeBarButtons: [["resetCameraDefault3d", "toImage"]] };
  return Plotly.newPlot(id, [...clouds, ...matches], layout(clouds, eye), options);
}

// The first two views show the same thing, so they turn together.
function follow(leader, follower) {
  leader.on("plotly_relayout", (change) => {
    const camera = change["scene.camera"];
    if (camera && !leader.following) {
      follower.following = true;
      Plotly.relayout(follower, { "scene.camera": camera }).then(() => (follower.following = false));
    }
  });
}

const aside = { x: 0.3, y: -1.1, z: 0.45 };
const above = { x: 0.3, y: -0.7, z: 0.8 };
const apart = () => [cloud("target", "target"), cloud("apart", "source")];
Promise.all([
  draw("matches", apart(), [lines("outliers", "outlier"), lines("inliers", "inlier")], aside),
  draw("clique", apart(), [lines("clique_outliers", "outlier"), lines("clique_inliers", "inlier")], aside),
  draw("alignment", [cloud("target", "target"), cloud("aligned", "source")], [], above),
]).then(([matches, clique]) => {
  follow(matches, clique);
  follow(clique, matches);
  document.body.dataset.drawn = "true";
});
