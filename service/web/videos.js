// Clips as video elements, which stay off the page and are drawn like any picture.

import { pause } from "./api.js";

const loaded = new WeakMap();
const addresses = new FinalizationRegistry((address) => URL.revokeObjectURL(address));

/** Resolves to a video with the `start` of its first frame, or null if it cannot be played here. */
export function playable(clip) {
  if (!loaded.has(clip)) loaded.set(clip, load(clip));
  return loaded.get(clip);
}

async function load(clip) {
  const video = document.createElement("video");
  // Without a type, since the bytes decide and a recorder's file is often misnamed.
  const src = URL.createObjectURL(clip.slice());
  addresses.register(video, src);
  const firstFrame = new Promise((resolve) =>
    video.requestVideoFrameCallback?.((_, { mediaTime }) => resolve(mediaTime)),
  );
  Object.assign(video, { muted: true, playsInline: true, preload: "auto", src });
  await new Promise((resolve) => (video.onloadeddata = video.onerror = resolve));
  // With a picture in a codec that it lacks, a browser still plays the sound.
  if (video.error || !video.videoWidth || !Number.isFinite(video.duration)) return null;
  // A clip's clock need not start at zero. A hidden tab shows no frame, and has only the sound's.
  const start = (await Promise.race([firstFrame, pause(1)])) ?? video.currentTime;
  return Object.assign(video, { start, width: video.videoWidth, height: video.videoHeight });
}
