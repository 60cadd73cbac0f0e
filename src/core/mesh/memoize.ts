/** Gives the same value each time that it is asked for the same key. */
export function memoize<K, V>(load: (key: K) => V): (key: K) => V {
  const known = new Map<K, V>()
  return (key) => {
    if (!known.has(key)) known.set(key, load(key))
    return known.get(key)!
  }
}
