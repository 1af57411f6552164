namespace PreBoot.Kernels;

/// <summary>What a command line tells Linux's microcode loader.</summary>
internal sealed class LinuxCommandLine(string text, KernelBuild build)
{
    private const string Disable = "dis_ucode_ldr", ForceMinimum = "force_minrev";

    private readonly string[] words = text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    /// <summary>The option that turns the loader off, if there is one.</summary>
    public string? WordThatDisables
    {
        get
        {
            if (words.Contains(Disable))
            {
                return Disable;
            }

            return MicrocodeItems.Contains(Disable) ? $"microcode={Disable}" : null;
        }
    }

    public bool ChecksDigests => ValueOf("microcode.amd_sha_check") != "off";

    public bool ForcesMinimumRevision => build.Has(Traits.HasMicrocodeOption)
        ? MicrocodeItems.Contains(ForceMinimum)
        : ValueOf($"microcode.{ForceMinimum}") is "" or ['1' or 'y' or 'Y' or 't' or 'T', ..] or "on";

    private string[] MicrocodeItems => build.Has(Traits.HasMicrocodeOption) ? ValueOf("microcode")?.Split(',') ?? [] : [];

    /// <summary>The value that a parameter was last given; empty if it stands alone.</summary>
    private string? ValueOf(string parameter) => words
        .Select(word => word.Split('=', 2))
        .Where(parts => parts[0] == parameter)
        .Select(parts => parts is [_, var value] ? value : "")
        .LastOrDefault();
}
