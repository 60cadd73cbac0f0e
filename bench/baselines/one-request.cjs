// The floor: Node, and the one request that `modly health` makes.
require('node:http').get(`${process.env.MODLY_API_URL}/health`, (response) => response.pipe(process.stdout))
