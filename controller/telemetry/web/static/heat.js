// The colours of irradiance. Lightness rises all the way, so they read without colour vision too.

const RAMP = [
  [20, 22, 56],
  [72, 32, 116],
  [158, 48, 112],
  [226, 88, 62],
  [251, 166, 42],
  [253, 244, 178],
];
const SHADES = 60;

/** The top of the scale moves in whole steps, so that a colour keeps its meaning from minute to minute. */
export const heatTop = (light, array) =>
  Math.max(1500, Math.ceil(Math.max(light.peak, array.max_irradiance ?? 0) / 500) * 500);

export function heatColour(share) {
  const place = (Math.round(Math.min(Math.max(share, 0), 1) * SHADES) / SHADES) * (RAMP.length - 1);
  const index = Math.min(Math.floor(place), RAMP.length - 2);
  const mix = (value, channel) => Math.round(value + (RAMP[index + 1][channel] - value) * (place - index));
  return `rgb(${RAMP[index].map(mix)})`;
}

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
