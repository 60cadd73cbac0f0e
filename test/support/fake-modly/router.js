const patternOf = (template) =>
  new RegExp(`^${template.replace('{full_path}', '(.*)').replace(/\{\w+\}/g, '([^/]+)')}$`, 's')

/**
 * Serves a request from a table of `'METHOD /path/{id}': (request, id) => answer`.
 * `refuse` makes the answer for 404 and 405.
 */
export function route(routes, request, refuse) {
  const matches = Object.entries(routes).flatMap(([key, handler]) => {
    const [method, template] = key.split(' ')
    const found = patternOf(template).exec(request.path)
    return found ? [{ method, serve: () => handler(request, ...found.slice(1)) }] : []
  })
  const match = matches.find(({ method }) => method === request.method)
  if (match) return match.serve()
  return matches.length > 0 ? refuse(405, 'Method Not Allowed') : refuse(404, 'Not Found')
}
