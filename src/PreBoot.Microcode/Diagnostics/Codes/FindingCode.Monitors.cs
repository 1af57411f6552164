namespace PreBoot.Microcode;

// PB0600 to PB0699: what monitors and the scheduler see code do wrong.
internal static partial class FindingCode
{
    public const string PeiServiceOnAp = "PB0601";
    public const string StaleMemory = "PB0602";
    public const string ConcurrentLoad = "PB0603";
    public const string MisalignedPatch = "PB0604";
    public const string RevisionWithoutCpuid = "PB0605";
    public const string ForeignMsr = "PB0606";
    public const string Deadlock = "PB0607";
    public const string AwaitedOutside = "PB0608";
    public const string NotAwaited = "PB0609";
    public const string SpinsOnHost = "PB0610";
    public const string UnhandledFault = "PB0611";
    public const string ProcedureThrew = "PB0612";
    public const string LeftRunning = "PB0613";
    public const string WatchpointHit = "PB0614";
    public const string NothingToDamage = "PB0615";
}
