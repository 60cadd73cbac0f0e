import type { Inspector } from '../inspect.js'
import type { Transform } from '../work.js'

export const turnByPicture: Transform = (work) => work

export const paintFromPicture: Transform = (work) => work

export const inspectAgainstPicture: Inspector = () => ({})
