namespace PreBoot.Microcode;

// PB0510 to PB0599: what the checks find when they compare the processors with what was supplied.
internal static partial class FindingCode
{
    public const string LoadRejected = "PB0510";
    public const string RevisionsDiffer = "PB0511";
    public const string PatchMissed = "PB0512";
    public const string NoPatch = "PB0513";
    public const string ThreadSkipped = "PB0514";
    public const string AcrossCutoff = "PB0515";
    public const string UnsafeJump = "PB0516";
    public const string ExpectationFailed = "PB0517";
    public const string LateLoadWithoutKernel = "PB0518";
    public const string NotFlash = "PB0519";
    public const string OtherPlatform = "PB0520";
    public const string NotNewer = "PB0521";
    public const string DamagedMatch = "PB0522";
    public const string FinalRevision = "PB0523";
    public const string InjectedFault = "PB0524";
    public const string NotAsReleased = "PB0525";
    public const string NoSuchStatePath = "PB0590";
}
