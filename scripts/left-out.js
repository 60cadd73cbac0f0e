// Stands in the bundle for each module that bundle-libraries.js leaves out.
function leftOut() {
  throw new Error('This module is left out of the bundle. See scripts/bundle-libraries.js.')
}

// got compares every error with this class.
export class CacheError extends Error {}

export { leftOut as default, leftOut as minimatch }
