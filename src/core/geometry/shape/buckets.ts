/** Item numbers sorted by key: those with key `k` are `items[starts[k]]` up to `items[starts[k + 1]]`. */
export interface Buckets {
  starts: Uint32Array
  items: Uint32Array
}

/** Adds to each count all those before it. */
export function accumulate(counts: Uint32Array): void {
  for (let at = 1; at < counts.length; at++) counts[at]! += counts[at - 1]!
}

export function bucketBy(keys: Uint32Array, keyCount: number): Buckets {
  const starts = new Uint32Array(keyCount + 1)
  for (let item = 0; item < keys.length; item++) starts[keys[item]!]!++
  accumulate(starts)
  const items = new Uint32Array(keys.length)
  for (let item = keys.length - 1; item >= 0; item--) items[--starts[keys[item]!]!] = item
  return { starts, items }
}

export function bucket({ starts, items }: Buckets, key: number): Uint32Array {
  return items.subarray(starts[key], starts[key + 1])
}
