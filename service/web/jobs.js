// An order is a job that the page wants: its `route` and `options`, and its `id` once it has one.

import { blob, interrupted, json, persist, Problem, request, upload } from "./api.js";
import { follow } from "./events.js";

const collected = new WeakMap();

/**
 * Resolves to `{ job, output, trace, record }`. An order with an id is taken up where it is, and
 * sent again if the service has forgotten it.
 */
export async function obtain(order, file, watch) {
  if (!collected.has(order)) {
    const again = (error) => (error.status === 404 && file ? null : Promise.reject(error));
    const earlier = order.id && (await collect(order, watch).catch(again));
    collected.set(
      order,
      earlier || (await collect(order, watch, await submit(order, file, watch))),
    );
  }
  return collected.get(order);
}

/** Free a job's worker and its room on the service. A batch's job is the batch's to erase. */
export function erase(order) {
  if (!order.id || order.borrowed) return;
  // If this fails, the job still expires by itself.
  request(`v1/jobs/${order.id}`, { method: "DELETE", ask: false }).catch(() => {});
}

/** Resolves to the output, where the route answers with it. */
async function submit(order, file, { signal, onUpload, onAccept }) {
  onUpload(order);
  let output;
  try {
    const response = await upload(order.route, [file], order.options, signal);
    if (response.status === 202) order.id = (await response.json().catch(interrupted)).id;
    else output = await response.blob().catch(interrupted);
    if (output) order.id = response.headers.get("X-Job-Id");
  } catch (error) {
    if (error.code !== "wait_timeout") throw error;
    order.id = error.location.split("/").at(-1);
  }
  order.borrowed = false;
  onAccept();
  return output;
}

async function collect({ id }, watch, delivered) {
  const { signal, onTrouble } = watch;
  const job = await follow(id, signal, watch);
  if (job.error) throw new Problem(job.error);
  if (job.status !== "done") throw new Error("The job was cancelled on the service.");
  const part = (read, name) => persist(() => read(`v1/jobs/${id}/${name}`, { signal }), onTrouble);
  // An older worker leaves no record.
  const lacking = (error) => (error.status === 404 ? null : Promise.reject(error));
  const [output, trace, record] = await Promise.all([
    delivered ?? part(blob, "image"),
    part(json, "trace"),
    part(blob, "record").catch(lacking),
  ]);
  return { job, output, trace, record };
}
