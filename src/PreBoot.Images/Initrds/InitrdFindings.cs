using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What can be wrong with an initrd or a unified kernel image, apart from the patches in it.</summary>
internal static class InitrdFindings
{
    public static Finding BadChecksum(string member, uint stated, uint actual) =>
        new(FindingCode.BadArchiveChecksum, Severity.Error, "the archive's checksum of this member is wrong",
            $"Its bytes sum to {Hex.Dword(actual)}, and its header says {Hex.Dword(stated)}. Early loaders do not check that.",
            "Build the archive again from an intact copy of the file.")
        { Location = new(member) };

    public static Finding NoTrailer(PatchOrigin end) =>
        new(FindingCode.NoTrailer, Severity.Note, "the archive ends without a trailer",
            "Kernels need none, but a file that was cut between two members looks the same.",
            "Nothing needs doing if the file is complete.")
        { Location = Location.Of(end) };

    public static Finding NotUnpacked(PatchOrigin origin, string format) =>
        new(FindingCode.NotUnpacked, Severity.Note, $"the {format} data from here on was not unpacked",
            "An early archive has a patch for every processor, and a kernel searches no further.",
            "To check the rest for damage and for newer microcode, run preboot verify on the file.")
        { Location = Location.Of(origin) };

    public static Finding NotSearched(PatchOrigin origin, int searched) =>
        new(FindingCode.NotSearched, Severity.Warning, $"only {ByteSize.Format(searched)} of the data from here on was searched",
            "It is neither an archive nor compressed, so a kernel cannot unpack it either.",
            "Check the step that builds the initrd.")
        { Location = Location.Of(origin) };

    public static Finding TwoImages(string first, string second) =>
        new(FindingCode.TwoKernelImages, Severity.Error, "a second unified kernel image",
            $"{first} has a .linux section too, and one boot starts one kernel.",
            "Name one image. An add-on has no .linux section.")
        { Location = new(second) };

    public static Finding NoSuchProfile(string image, string word, int count) =>
        new(FindingCode.NoSuchProfile, Severity.Error, $"there is no profile {word}",
            $"The last profile of this image is @{count - 1}, and its stub refuses to boot another.",
            "Correct the first word of the command line.")
        { Location = new(image) };

    public static Finding PackedImage(string source) =>
        new(FindingCode.NotSearched, Severity.Warning, "this unified kernel image is packed, so no boot of it was tried",
            "Firmware starts an image only as a file of its own. Its patches were checked, but not whether a kernel loads them.",
            "Unpack the image, and verify that.")
        { Location = new(source) };

    public static Finding OnlyInProfile(EarlyFile file, int profile) =>
        new(FindingCode.IgnoredByKernel, Severity.Warning, "the default boot will not load this microcode",
            $"Profile @{profile} has it, but profile 0 boots unless another is asked for.",
            "Put the microcode into the sections before the first .profile, which every profile shares.")
        { Location = new(file.Source) };

    public static string PutFirst(string initrd) =>
        $"Name {initrd} as the first initrd. Or build an archive to put in front: {ImageFindings.RebuildCommand(initrd)}";

    public static string PutIntoSection(string section) =>
        $"Put an early archive with this microcode at the start of {section}, which the kernel searches first.";

    public static Obstacle StubTooOld(UnifiedImage image, string feature, int since) => new(
        $"The stub of {image.Name} is systemd-stub {image.StubVersion}, and stubs pass {feature} on only from version {since}.",
        $"Build the image with systemd-stub {since} or later, or put the archive in front of the image's own initrd.");

    public static Obstacle ForOtherKernel(UnifiedImage addon, string? release) => new(
        $"The stub skips {addon.Name}, because its .uname section does not say {release}, as the image's does.",
        "Build the add-on for this kernel, or without .uname.");

    public static Obstacle Replaced(string section) => new(
        $"The stub takes another {section} section of the image, such as that of the profile that boots, in place of this one.",
        "Put the microcode into that section too.");
}
