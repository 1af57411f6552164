using System.Text;

namespace PreBoot.Testing;

/// <summary>ELF files that say what a kernel says, and hold no code.</summary>
public static class MadeUpKernel
{
    private const string Loader = "kernel/x86/microcode/GenuineIntel.bin\0kernel/x86/microcode/AuthenticAMD.bin";

    /// <summary>The header of an x86-64 executable without sections or segments.</summary>
    private static byte[] EmptyElf => [0x7F, .. "ELF"u8, 2, 1, 1, .. new byte[9], 2, 0, 0x3E, .. new byte[45]];

    /// <param name="banner">What follows "Linux version".</param>
    /// <param name="texts">Further messages.</param>
    public static byte[] Linux(string banner, params string[] texts) => LinuxAfter(EmptyElf, banner, texts);

    /// <summary>The same, with the sections of an ELF file.</summary>
    public static byte[] LinuxAfter(byte[] elf, string banner, params string[] texts) =>
        Join(elf, [$"Linux version {banner}\n", Loader, .. texts]);

    public static byte[] Xen(string release, params string[] texts) =>
        Join(EmptyElf, ["Xen version %d.%d%s (%s@%s)", release, "<denied>", Loader, .. texts]);

    /// <summary>The same kernel, built with a loader for AMD only.</summary>
    public static byte[] WithoutIntel(byte[] kernel) =>
        Encoding.Latin1.GetBytes(Encoding.Latin1.GetString(kernel).Replace("GenuineIntel", "", StringComparison.Ordinal));

    private static byte[] Join(byte[] elf, string[] texts) =>
        [.. elf, .. Encoding.ASCII.GetBytes($"\0{string.Join('\0', texts)}\0")];
}
