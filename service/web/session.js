// What this tab remembers through a reload. A browser may forbid storage; then it forgets.

const memory = new Map();

export function recall(name) {
  try {
    return memory.has(name) ? memory.get(name) : JSON.parse(sessionStorage[`quietframe-${name}`]);
  } catch {
    return null;
  }
}

export function remember(name, value) {
  memory.set(name, value);
  try {
    sessionStorage[`quietframe-${name}`] = JSON.stringify(value);
  } catch {
    // It lasts until the reload.
  }
}
