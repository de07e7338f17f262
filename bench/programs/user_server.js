// An HTTP server that answers "/7" with `{"id":7}`. It prints its port.
import { createServer } from "node:http";

const server = createServer(({ url }, response) =>
  response.end(`{"id":${url.slice(1)}}`)
);
server.listen(0, "127.0.0.1", () => console.log(`${server.address().port}`));
