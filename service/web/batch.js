// Batches: a card for each, with its progress, its files and its archive.

import { clearAlert, showAlert } from "./alert.js";
import { json, persist, request, upload } from "./api.js";
import { arrange, byId, setText } from "./dom.js";
import { count } from "./format.js";
import { optionsOf, settingsFor } from "./options.js";
import { row } from "./rows.js";
import { saveResponse } from "./save.js";
import { recall, remember } from "./session.js";

const PAGE_ROWS = 50;
const MOST_SKIPPED_NAMES = 20;
const LARGE_BYTES = 100e6;

const remembered = () => recall("batches") ?? [];

export async function startBatch(files) {
  clearAlert();
  const title = files.length === 1 ? files[0].name : count(files.length, "file");
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  const card = new Card(title, files);
  const controller = new AbortController();
  card.say(`Uploading ${(bytes / 1e6).toFixed(1)} MB…`);
  card.part("[data-cancel]").onclick = () => controller.abort();
  try {
    const options = optionsOf(settingsFor("image"));
    const { id } = await (await upload("v1/batches", files, options, controller.signal)).json();
    remember("batches", [...remembered(), { id, title, bytes }]);
    card.watch(id, bytes);
  } catch (error) {
    card.remove();
    showAlert(error, { subject: title, retry: () => startBatch(files) });
  }
}

/** A long batch outlives a reload. */
export function resumeBatches() {
  for (const { id, title, bytes } of remembered()) new Card(title).watch(id, bytes);
}

class Card {
  #element = byId("batch-card").content.firstElementChild.cloneNode(true);
  #id;
  #cursors = ["0"];
  #files;
  /** By job and status, so that a refresh moves no focus and fetches no thumbnail twice. */
  #rows = new Map();

  /** The service keeps no input, so only `files` can show what a row was before. */
  constructor(title, files = []) {
    this.#files = Map.groupBy(files, (file) => file.name);
    this.part("h2").textContent = title;
    byId("batches").prepend(this.#element);
  }

  get #path() {
    return `v1/batches/${this.#id}`;
  }

  part(selector) {
    return this.#element.querySelector(selector);
  }

  say(words) {
    setText(this.part("[role=status]"), words);
  }

  remove() {
    this.#element.remove();
    remember("batches", remembered().filter(({ id }) => id !== this.#id));
  }

  async watch(id, bytes) {
    this.#id = id;
    this.#on("[data-cancel]", () => request(`${this.#path}/cancel`, { method: "POST" }));
    this.#on("[data-erase]", async () => {
      await request(this.#path, { method: "DELETE" });
      this.remove();
    });
    this.#on("[data-archive]", async () => {
      // A plain link would save the error if the batch had expired.
      await request(this.#path);
      await saveResponse(`${this.#path}/archive`, `quietframe-${id}.zip`, bytes > LARGE_BYTES);
    });
    const onTrouble = () => this.say("The connection was lost. Trying again…");
    try {
      for (let wait = 0; !(await persist(() => this.#refresh(wait), onTrouble)); ) wait = 1;
    } catch (error) {
      if (error.status === 404) return this.remove();
      this.say(error.message);
      showAlert(error, { retry: () => this.watch(id, bytes) });
    }
  }

  #on(selector, action) {
    this.part(selector).onclick = () =>
      action().catch((error) => {
        if (error.status === 404) this.remove();
        showAlert(error);
      });
  }

  /** Resolves to whether the batch has ended. */
  async #refresh(wait) {
    const { status, total, counts, skipped } = await json(`${this.#path}?wait=${wait}`);
    await this.#list(this.#cursors);
    const ended = status === "done" || status === "cancelled";
    const finished = total - (counts.queued ?? 0) - (counts.running ?? 0);
    const tally = ["done", "failed", "cancelled"]
      .filter((name) => counts[name])
      .map((name) => `${counts[name]} ${name}`);
    this.say(ended ? `Finished: ${tally.join(", ") || "no images"}.` : `${finished} of ${total}…`);
    Object.assign(this.part("progress"), { max: total || 1, value: finished });
    this.part("[data-cancel]").hidden = ended;
    this.part("[data-erase]").hidden = this.part("[data-archive]").disabled = !ended;
    const names = skipped.slice(0, MOST_SKIPPED_NAMES).join(", ");
    const rest = skipped.length - MOST_SKIPPED_NAMES;
    Object.assign(this.part("[data-skipped]"), {
      hidden: !skipped.length,
      textContent: `Skipped, as not images: ${names}${rest > 0 ? ` and ${rest} more` : ""}`,
    });
    return ended;
  }

  #row(job) {
    const [key, named] = [`${job.id} ${job.status}`, this.#files.get(job.name)];
    return [key, this.#rows.get(key) ?? row(job, named?.length === 1 ? named[0] : null)];
  }

  /** Show the page of jobs at the last cursor. The earlier ones lead back. */
  async #list(cursors) {
    this.#cursors = cursors;
    const query = new URLSearchParams({ limit: PAGE_ROWS, cursor: cursors.at(-1) });
    const { items, next } = await json(`${this.#path}/jobs?${query}`);
    if (cursors !== this.#cursors) return;
    this.part("table").hidden = !items.length;
    this.#rows = new Map(items.map((job) => this.#row(job)));
    arrange(this.part("tbody"), [...this.#rows.values()]);
    this.part("[data-pager]").hidden = !next && cursors.length === 1;
    this.part("[data-pager] span").textContent = `Page ${cursors.length}`;
    this.part("[data-previous]").disabled = cursors.length === 1;
    this.part("[data-next]").disabled = !next;
    this.#on("[data-previous]", () => this.#list(cursors.slice(0, -1)));
    this.#on("[data-next]", () => this.#list([...cursors, next]));
  }
}
