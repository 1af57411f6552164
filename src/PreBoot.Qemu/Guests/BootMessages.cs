namespace PreBoot.Qemu;

/// <summary>What firmware and boot loaders say when they have found nothing to start.</summary>
internal static class BootMessages
{
    /// <summary>OVMF falls back to its shell, which first runs any startup.nsh, and GRUB to its own.</summary>
    private static readonly string[] Prompts = ["Shell> ", "grub> ", "grub rescue> "];

    /// <summary>The last words of SeaBIOS, of OVMF without a shell, and of its boot manager.</summary>
    private static readonly string[] LastWords = ["No bootable device", "No bootable option", "enter the Boot Manager Menu"];

    /// <summary>Whether it is the line in which UEFI says why it passed a boot option over.</summary>
    public static bool IsFailure(string line) => line.Contains("BdsDxe: failed to ", StringComparison.Ordinal);

    public static Ending? InSilence(string source, Silence silence, BootProgress progress)
    {
        string last = silence.Prompt.Trim().Length > 0 ? silence.Prompt : progress.LastLine ?? "";
        bool hasGivenUp = Prompts.Any(prompt => silence.Prompt.EndsWith(prompt, StringComparison.Ordinal))
            || LastWords.Any(words => last.Contains(words, StringComparison.Ordinal));
        return hasGivenUp && progress.Kernel is null
            ? new Ending(EndingKind.Failed, ChainFindings.NothingBooted(source, progress.BootFailure ?? last))
            : null;
    }
}
