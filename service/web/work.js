// A ticket says what is wanted of a file. It is plain data, so that it outlives a reload.

import { obtain } from "./jobs.js";
import { optionsOf } from "./options.js";
import { inputPicture, matchedPictures, pictureOf } from "./pictures.js";
import { playable } from "./videos.js";

const CLIP_NAME =
  /\.(mp4|m4v|mov|mkv|avi|m?2?ts|h?26[45]|hevc|y4m|mjpe?g|webm|mpe?g|wmv|asf|flv|3gp|dav)$/i;
const UNTOUCHED = { method: "rof", lambda: 0 };
const PLAYABLE_COPY = { ...UNTOUCHED, fuse: false, container: "mp4" };

/** A guess, which only picks the first settings. The service goes by the bytes. */
export const kindOf = (file) => (CLIP_NAME.test(file.name) ? "clip" : "image");

/** A still's ticket also has its `moment`, and the ticket of its `clip`. */
export function ticketFor(name, settings, { moment, clip, original } = {}) {
  const route = moment ? "v1/still" : "v1/jobs";
  const methods = [settings.method, settings.rival].filter(Boolean);
  const order = (method) => ({ route, options: { ...optionsOf(settings, method), ...moment } });
  return { name, settings, moment, clip, original, orders: methods.map(order) };
}

/** Take over the orders of an earlier ticket for the same file, where they are the same. */
export function reuseOrders(ticket, earlier) {
  const text = ({ options }) => JSON.stringify(options);
  ticket.orders = ticket.orders.map(
    (order) => earlier.orders.find((old) => text(old) === text(order)) ?? order,
  );
}

export function ordersOf(ticket) {
  if (!ticket) return [];
  const copies = ticket.orders.map((order) => order.copy);
  return [...ticket.orders, ...copies, ticket.original, ...ordersOf(ticket.clip)].filter(Boolean);
}

/** Resolves to what each order made, and to the lone frame that a still is set against. */
export async function carryOut(ticket, file, watch) {
  const results = [];
  for (const order of ticket.orders) results.push(await obtain(order, file, watch));
  if (!ticket.moment) return { results };
  ticket.original ??= {
    route: "v1/still",
    options: { ...UNTOUCHED, at: ticket.moment.at, frames: 1 },
  };
  return { results, single: file && (await obtain(ticket.original, file, aside(watch))) };
}

/** Resolves to the picture before, or null without the file, and then one for each result. */
export async function picturesOf(ticket, file, { results, single }, watch) {
  const { signal } = watch;
  if (results[0].job.kind === "clip") return videosOf(ticket, file, results, aside(watch));
  const source = ticket.moment ? single?.output : file;
  const input = source && (await inputPicture(source, signal));
  for (const made of results) {
    made.pictures ??= source
      ? await matchedPictures(source, input, made.output, made.job.result, signal)
      : [null, await pictureOf(made.output, signal)];
  }
  const pictures = [results[0].pictures[0], ...results.map((made) => made.pictures[1])];
  return pictures.map((picture) => picture?.bitmap);
}

async function videosOf(ticket, file, results, watch) {
  // The service codes again what this browser cannot play.
  const video = async (clip, holder, field) => {
    const copy = () => (holder[field] ??= { route: "v1/jobs", options: PLAYABLE_COPY });
    const found =
      (await playable(clip)) ?? (await playable((await obtain(copy(), clip, watch)).output));
    if (!found) throw new Error("This browser does not play H.264.");
    return found;
  };
  const videos = [file && (await video(file, ticket, "original"))];
  for (const [index, made] of results.entries()) {
    videos.push(await video(made.output, ticket.orders[index], "copy"));
  }
  return videos;
}

/** Watching a job that only serves the view, whose steps are not the result's. */
const aside = (watch) => ({ ...watch, onUpload: watch.onAside, onEvent: () => {} });
