// The twin of `GET /` in examples/http.
require("http")
  .createServer((request, response) => {
    response.setHeader("Content-Type", "text/plain; charset=utf-8");
    response.end("hello");
  })
  .listen(Number(process.argv[2]), "127.0.0.1");
