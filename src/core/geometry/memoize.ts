/** Gives the same value each time that it is asked for the same key, among the last `most` keys. */
export function memoize<K, V>(load: (key: K) => V, most = Infinity): (key: K) => V {
  const known = new Map<K, V>()
  return (key) => {
    if (!known.has(key)) {
      if (known.size >= most) known.delete(known.keys().next().value as K)
      known.set(key, load(key))
    }
    return known.get(key)!
  }
}

/** Works a value out when it is first asked for. */
export function once<V>(load: () => V): () => V {
  const get = memoize(load)
  return () => get(undefined)
}
