// The file on show, kept in the browser through a reload, since the service keeps no input.
// A browser may forbid storage, or have no room. Then a reload shows the result alone.

const STORE = "files";
const STALE_MILLISECONDS = 3600_000;

const keys = new WeakMap();
const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

let opening;

/** Resolves to the result of the request that `action` returns, once it is stored. */
async function withStore(action) {
  try {
    if (!opening) {
      const request = indexedDB.open("quietframe");
      request.onupgradeneeded = () => request.result.createObjectStore(STORE);
      opening = settled(request);
    }
    const transaction = (await opening).transaction(STORE, "readwrite");
    const request = action(transaction.objectStore(STORE));
    await new Promise((resolve) => (transaction.oncomplete = transaction.onabort = resolve));
    return request.result;
  } catch {
    return undefined;
  }
}

/** Resolves to the file's key, which begins with the time. */
export function shelve(file) {
  if (!keys.has(file)) {
    const key = [Date.now(), Math.random()];
    keys.set(file, withStore((store) => store.put(file, key)).then(() => key));
  }
  return keys.get(file);
}

export async function unshelve(key) {
  const file = await withStore((store) => store.get(key));
  if (file) keys.set(file, Promise.resolve(key));
  return file;
}

export async function discard(file) {
  const key = await keys.get(file);
  keys.delete(file);
  if (key) await withStore((store) => store.delete(key));
}

/** Erase what closed tabs have left, but not the files under these keys. */
export async function sweep(spared) {
  const stale = IDBKeyRange.upperBound([Date.now() - STALE_MILLISECONDS]);
  for (const key of (await withStore((store) => store.getAllKeys(stale))) ?? []) {
    if (!spared.some((own) => `${own}` === `${key}`)) await withStore((store) => store.delete(key));
  }
}
