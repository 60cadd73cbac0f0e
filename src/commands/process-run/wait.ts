import { waitCommand } from '../../cli/runs/commands.js'

export default waitCommand('processRun')
