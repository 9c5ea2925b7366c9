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

const cloud = (name, tint) => ({ ...coordinates(name), mode: "markers", marker: { size: 1.1, color: color(tint) } });
const lines = (name, tint, width, opacity) => ({
  ...coordinates(name, true), mode: "lines", opacity, line: { width, color: color(tint) },
});

// One scale on all axes, fitted to the bulk of the clouds. Stray points stay, outside the first view.
function layout(clouds) {
  const spans = (axis, share) => {
    const values = Float32Array.from(clouds.flatMap((one) => one[axis])).sort();
    return [values[Math.floor(share * values.length)] ?? 0, values[Math.ceil((1 - share) * values.length) - 1] ?? 0];
  };
  const bulk = Math.hypot(...["x", "y", "z"].map((axis) => spans(axis, 0.03).reduce((low, high) => high - low))) || 1;
  const view = { aspectmode: "manual", aspectratio: {}, dragmode: "orbit" };
  for (const axis of ["x", "y", "z"]) {
    const [low, high] = spans(axis, 0.03);
    const middle = (low + high) / 2;
    view[`${axis}axis`] = { visible: false, range: [middle - 5 * bulk, middle + 5 * bulk] };
    view.aspectratio[axis] = 10;
  }
  view.camera = { eye: { x: 0.3, y: -1.05, z: 0.55 }, up: { x: 0, y: 0, z: 1 } };
  return { scene: view, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, hovermode: false };
}

function draw(id, clouds, matches) {
  const options = { responsive: true, displaylogo: false, modeBarButtons: [["resetCameraDefault3d", "toImage"]] };
  return Plotly.newPlot(id, [...clouds, ...matches], layout(clouds), options);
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

const apart = () => [cloud("target", "target"), cloud("apart", "source")];
Promise.all([
  draw("matches", apart(), [lines("outliers", "outlier", 1, 0.12), lines("inliers", "inlier", 2, 1)]),
  draw("clique", apart(), [lines("clique", "inlier", 2, 1)]),
  draw("alignment", [cloud("target", "target"), cloud("aligned", "source")], []),
]).then(([matches, clique]) => {
  follow(matches, clique);
  follow(clique, matches);
  document.body.dataset.drawn = "true";
});
