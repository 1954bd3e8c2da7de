// Plans as the PDDL extension for VS Code does, through its client library, and prints the outcomes.
// Standard input has a list of {url, domain, problem, configuration, token}.
const { PlannerSyncService, PlannerAsyncService, PlannerPackagePreviewService, PackagedPlanners } =
  require("pddl-planning-service-client");
const { parser } = require("pddl-workspace");

async function service(url, configuration) {
  const provider = { configuration: { url } };
  if (url.endsWith("/solve")) return new PlannerSyncService(url, configuration, provider);
  if (url.endsWith("/request")) return new PlannerAsyncService(url, configuration, provider);
  const [manifest] = await new PackagedPlanners(new URL(url)).getManifests();
  const [endpoint] = Object.keys(manifest.endpoint.services);
  const chosen = `${url}/${manifest.package_name}/${endpoint}`;
  return new PlannerPackagePreviewService(chosen, configuration, provider);
}

async function plan({ url, domain, problem, configuration, token }) {
  const domainInfo = parser.PddlDomainParser.parseText(domain);
  const problemInfo = await parser.PddlProblemParser.parseText(problem);
  const reader = new parser.PddlPlannerOutputParser(domainInfo, problemInfo, { epsilon: 0.001 });
  const outcome = { output: "", plans: [] };
  const handler = {
    handleOutput: (text) => (outcome.output += text),
    handlePlan: (found) => outcome.plans.push(found.getText()),
    providePlannerOptions: () => [],
  };
  const authentication = { getToken: () => token };
  try {
    const planner = await service(url, { ...configuration, authentication });
    await planner.plan(domainInfo, problemInfo, reader, handler);
  } catch (error) {
    outcome.output += error.message;
  }
  return outcome;
}

const requests = JSON.parse(require("fs").readFileSync(0, "utf8"));
console.log = console.error;
Promise.all(requests.map(plan)).then((outcomes) => process.stdout.write(JSON.stringify(outcomes)));
