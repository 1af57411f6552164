using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>How a staging mailbox can misbehave. A failure costs time, never the update.</summary>
internal static class StagingFindings
{
    public static Finding Repeated(int package) =>
        Tolerated(FindingCode.StagingChunkRepeated, $"the mailbox of package {package} asked for a chunk again");

    public static Finding OutOfOrder(int package) =>
        Tolerated(FindingCode.StagingOutOfOrder, $"the mailbox of package {package} asked for chunks out of order");

    public static Finding TooMuchSent(int package, int size) =>
        Failed(FindingCode.StagingNeverEnds, package,
            $"The mailbox kept asking for retransmission, beyond twice the image's {size} bytes.");

    public static Finding BadHeader(int package, ulong header) =>
        Failed(FindingCode.StagingBadHeader, package, $"A response had the wrong header {Hex.Number(header)}.");

    public static Finding BadOffset(int package, uint offset, int size) =>
        Failed(
            FindingCode.StagingBadOffset,
            package,
            $"The mailbox asked for offset {Hex.Number(offset)}, which is no dword of the image's {size} bytes.");

    public static Finding ErrorBit(int package) => Failed(FindingCode.StagingErrorBit, package, "The mailbox set its error bit.");

    public static Finding NoAnswer(int package, TimeSpan timeout) =>
        Failed(FindingCode.StagingNoAnswer, package, $"The mailbox gave no answer within {Timing.Format(timeout)}.");

    private static Finding Tolerated(string code, string summary) =>
        new(code, Severity.Note, summary, "The protocol allows that, so the driver complied and staging went through.",
            "Nothing to do.");

    private static Finding Failed(string code, int package, string cause) =>
        new(code, Severity.Warning, $"staging failed on package {package}, which fell back to the plain load", cause,
            "The update is not affected, but processors are stopped for longer. Check the platform's firmware.");
}
