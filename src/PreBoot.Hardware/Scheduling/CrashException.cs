using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Stops the task that is executing. The scheduler reports the finding.</summary>
internal sealed class CrashException(Finding finding) : Exception(finding.Message)
{
    public Finding Finding { get; } = finding;
}
