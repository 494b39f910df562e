const [slider, button, moment, data] = ["time", "play", "moment", "film"].map(
  (id) => document.getElementById(id),
);
const film = JSON.parse(data.textContent);
const colours = film.palette.slice(0, -2); // the last two are for pixels without a voxel
const FRAME_MILLISECONDS = Math.min(Math.max(12000 / film.moments.length, 60), 400);

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

async function loadView({ steps, light, voxels }) {
  const pixels = new Int32Array(await unpacked(steps));
  for (let i = 1; i < pixels.length; i++) pixels[i] += pixels[i - 1];
  return { pixels, voxels, light: new Uint8Array(await unpacked(light)) };
}

// A function that paints one species in any frame.
async function painter(canvas, { pixels, light, voxels }, packedLevels) {
  const levels = new Uint8Array(await unpacked(packedLevels));
  const palette = Uint8Array.from(film.palette.flat());
  const context = canvas.getContext("2d");
  const image = context.createImageData(canvas.width, canvas.height);
  const rgba = image.data.fill(255);
  return (frame) => {
    for (let i = 0; i < pixels.length; i++) {
      const place = pixels[i];
      const level = place < 2 ? colours.length + place : levels[frame * voxels + place - 2];
      for (let c = 0; c < 3; c++) {
        const colour = palette[3 * level + c];
        rgba[4 * i + c] = light[i] ? (colour * light[i]) / 255 : (colour + 255) / 2; // 0 is a line
      }
    }
    context.putImageData(image, 0, 0);
  };
}

const views = await Promise.all(film.views.map(loadView));
const canvases = document.querySelectorAll("canvas");
const painters = await Promise.all(
  film.species.map(({ view, levels }, i) => painter(canvases[i], views[view], levels)),
);

function show() {
  const frame = slider.valueAsNumber;
  painters.forEach((paint) => paint(frame));
  moment.textContent = film.moments[frame];
  document.body.style.setProperty("--now", film.fractions[frame]);
  document.body.dataset.frame = frame;
}

let timer = null;
function play(on) {
  clearInterval(timer);
  timer = on ? setInterval(advance, FRAME_MILLISECONDS) : null;
  button.textContent = on ? "Pause" : "Play";
}

function advance() {
  slider.value = (slider.valueAsNumber + 1) % film.moments.length;
  show();
}

button.addEventListener("click", () => play(timer === null));
slider.addEventListener("input", () => {
  play(false);
  show();
});
const gradient = colours.map((colour) => `rgb(${colour})`).join();
document.body.style.setProperty("--colours", `linear-gradient(to right, ${gradient})`);
show();
