const cleanups = []

/** Runs `cleanup` when the current test ends, the newest first. So make sandboxes and servers per test. */
export function afterTest(cleanup) {
  cleanups.push(cleanup)
}

export async function runCleanups() {
  while (cleanups.length > 0) await cleanups.pop()()
}
