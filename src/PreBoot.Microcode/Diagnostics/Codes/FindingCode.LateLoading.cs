namespace PreBoot.Microcode;

// PB0800 to PB0899: late loading and staging.
internal static partial class FindingCode
{
    public const string SiblingRanDuringLoad = "PB0801";
    public const string RevisionReadEarly = "PB0802";
    public const string NoCallIn = "PB0803";
    public const string ControlProcessorFailed = "PB0804";
    public const string LateLoadPanicked = "PB0805";
    public const string FirstThreadOffline = "PB0806";
    public const string BelowMinimum = "PB0807";
    public const string UnsafeLateLoad = "PB0808";
    public const string CpuidChanged = "PB0809";
    public const string NoLatePatch = "PB0810";
    public const string LatePatchNotNewer = "PB0811";
    public const string LateFileRefused = "PB0812";
    public const string NoLateLoader = "PB0813";
    public const string LateLoadBlacklisted = "PB0814";
    public const string StagingChunkRepeated = "PB0820";
    public const string StagingOutOfOrder = "PB0821";
    public const string StagingNeverEnds = "PB0822";
    public const string StagingBadHeader = "PB0823";
    public const string StagingBadOffset = "PB0824";
    public const string StagingErrorBit = "PB0825";
    public const string StagingNoAnswer = "PB0826";
}
