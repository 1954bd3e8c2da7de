// A client in Node.js, made from the .proto file alone.
//
//   npm install @grpc/grpc-js @grpc/proto-loader
//   node solve.js planner.proto 127.0.0.1:7437 domain.pddl problem.pddl

const fs = require("fs");
const grpc = require("@grpc/grpc-js");
const loader = require("@grpc/proto-loader");

const [proto, address, domain, problem] = process.argv.slice(2);
const definition = loader.loadSync(proto, { enums: String, defaults: true });
const { Planner } = grpc.loadPackageDefinition(definition).portfolio.v1;
const planner = new Planner(address, grpc.credentials.createInsecure());

const file = (name) => ({ name, data: fs.readFileSync(name) });
const request = { domain: file(domain), problem: file(problem), options: { timeLimit: 60 } };

planner
  .solveAndWatch(request)
  .on("data", ({ progress, result }) => {
    if (progress) console.error(`${progress.phase}: at least ${progress.lowerBound} steps`);
    if (!result) return;
    console.log(result.status, result.message);
    result.plan?.steps.forEach((step, i) => console.log(i + 1, step.actions.join(" ")));
  })
  .on("error", (error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
