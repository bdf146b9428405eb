// The replies that the page reads; `/openapi.json` describes them in full. For the type checker only.

interface Remark { code: string; message: string }
interface Source { resource: string; service: string; member?: string }
interface Warning extends Remark { field: string; file?: string; line?: number; advice?: string }
interface Violation { field: string; description: string }

interface Answer {
  logged: boolean;
  certain: boolean;
  reason: string;
  resource: string;
  service: string;
  method?: string;
  basis?: string;
  logType?: string;
  logTypes?: string[];
  member?: string;
  enabledBy?: Source[];
  exemptedBy?: Source[];
  routing?: Routing;
  caveats?: Remark[];
  notes?: Remark[];
}

interface Copy { sink: string; via?: string; destination: string; days?: number; locked?: boolean; when?: string }
interface Dropper { sink: string; exclusion?: string; disabled?: boolean; when?: string }
interface Routing {
  kept: "always" | "never" | "depends" | "unknown";
  when?: string;
  certain: boolean;
  days?: number;
  copies: Copy[];
  droppedBy: Dropper[];
  interceptedBy?: string[];
  caveats?: Remark[];
  notes?: Remark[];
}

interface EffectiveLog { logType: string; exemptedMembers?: string[]; enabledBy: Source[]; exemptedBy?: Source[] }
interface EffectiveConfig { service: string; auditLogConfigs: EffectiveLog[]; alwaysOn?: string[] }
interface Level { name: string; displayName?: string; loaded: boolean }
interface Effective { resource: string; auditConfigs: EffectiveConfig[]; chain: Level[]; caveats?: Remark[]; notes?: Remark[] }
interface ServicePage { services: { name: string; title: string | null }[] }
interface MethodPage { methods: { service: string; name: string; log: string; logTypes: string[] }[] }
interface Listed { name: string; number?: string; displayName?: string; parentDisplayName?: string }
interface ResourcePage { resources: Listed[]; totalSize: number }

type Standing = "logged" | "exempted" | "off" | "unknown";
type Counts = Record<Standing, number>;
interface OverviewNode extends Level { standings: Standing[]; projects: number; counts: Counts[]; exemptions: number; hasChildren: boolean }
interface OverviewExemption { member: string; service: string; logTypes: string[]; source: string; displayName?: string; projects: number }
interface Below { projects: number; differingProjects: number; folders: number; differingFolders: number; answers: Counts; examples: Level[] }
interface KeptCounts extends Record<Routing["kept"], number> {
  retentions: { days: number; projects: number }[];
  droppedBy: (Dropper & { projects: number; example: string })[];
}
interface Overview {
  calls: { service: string; method?: string; logTypes: string[]; member?: string }[];
  path: Level[];
  projects: number;
  counts: Counts[];
  kept?: KeptCounts[];
  deleted: number;
  children: OverviewNode[];
  totalSize: number;
  nextPageToken?: string;
  exemptions: OverviewExemption[];
  exemptionCount: number;
  below?: Below;
  caveats: Remark[];
  notes: Remark[];
  revision: string;
}

interface FindingPage { findings: { resource: string }[]; nextPageToken?: string }
interface Tally { name: string; checked: number; findings: number; allowed: number }
interface Group {
  id: string;
  code: string;
  requirement: string;
  service: string;
  logType?: string;
  member?: string;
  source: string;
  displayName?: string;
  affects: number;
  certain: boolean;
  file?: string;
  line?: number;
  fix?: string;
  flaw?: string;
  sink?: string;
  exclusion?: string;
  bucket?: string;
  days?: number;
  when?: string;
}
interface GroupPage {
  groups: Group[];
  totalSize: number;
  findings: number;
  failing: number;
  checked: number;
  allowed: number;
  requirements: Tally[];
  caveats: Remark[];
  notes: Remark[];
  warnings: Warning[];
  revision: string;
  nextPageToken?: string;
}

interface Change { kind: string; resource: string; displayName?: string; service: string; logType: string; member?: string; affects: number; certain: boolean }
interface RoutingChange { kind: string; resource: string; sink: string; exclusion?: string; destination: string; affects: number; certain: boolean }
interface WriteReply {
  revision: string;
  resources: number;
  persisted: boolean;
  warnings: Warning[];
  changes?: Change[];
  routingChanges?: RoutingChange[];
  routingCaveats?: Remark[];
  resourcesAdded?: string[];
  resourcesRemoved?: string[];
  caveats?: Remark[];
  notes?: Remark[];
}

interface SourceStatus { source: string; content: string; lastAttempt?: string; lastSuccess?: string; lastError?: string; stale: boolean; warnings: Warning[] }
interface Status { version: string; revision: string; ready: boolean; readOnly: boolean; resources: number; routing: boolean; sources: SourceStatus[] }

/** What one sink does with an entry. `onward` has the sinks of the project to which it sends that. */
interface Branch { sink: string; intercepts: boolean; copy?: Copy; droppers: Dropper[]; onward: Branch[] }

type Child = Node | string | false | undefined;
type Params = Record<string, string | undefined>;

/** What a view gets from the frame around it. */
interface Frame {
  params: URLSearchParams;
  /** Undefined for a visitor who may only ask. */
  status: Status | undefined;
  /** Puts these parameters in the address bar, and does not draw the view again. */
  remember(params: Params): void;
  /** Goes to this view with other parameters. */
  go(params: Params): void;
  refreshStatus(): Promise<void>;
}
