namespace PreBoot.Hardware;

/// <summary>A populated socket.</summary>
internal sealed class Package(int number, PackageSpec spec, ApicLayout layout)
{
    public int Number { get; } = number;

    public PackageSpec Spec { get; } = spec;

    public ApicLayout Layout { get; } = layout;

    public List<Processor> Processors { get; } = [];

    public StagingMailbox? Mailbox { get; set; }
}
