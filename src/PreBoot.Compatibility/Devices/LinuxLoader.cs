using System.Text;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>
/// Has the running kernel load a patch. The load MSR takes a kernel address, so no process can write it itself.
/// </summary>
internal sealed class LinuxLoader(LinuxHost host)
{
    private const string ReloadTrigger = "/sys/devices/system/cpu/microcode/reload";
    private const string SearchPath = "/sys/module/firmware_class/parameters/path";

    /// <exception cref="ErrnoException">The kernel has no late loader (ENXIO), or refuses.</exception>
    public void Load(Patch patch, CpuSignature signature)
    {
        if (patch is IntelPatch && Path.Exists(host.PathOf(UploadDevice.DefaultPath)))
        {
            Write(UploadDevice.DefaultPath, patch.Bytes.Span);
        }
        else if (Path.Exists(host.PathOf(ReloadTrigger)) && Path.Exists(host.PathOf(SearchPath)))
        {
            // A signal has to wait until the kernel's search path is as it was.
            using var staging = new Staging();
            staging.Step(() => Reload(FirmwareNames.Of(patch.Vendor, signature), Images.Bundle.Build([patch])));
        }
        else
        {
            throw new ErrnoException(Errno.ENXIO, "this kernel cannot load microcode after boot");
        }
    }

    // The kernel asks for a file by name. Putting a folder first in its search leaves /lib/firmware as it is.
    private void Reload(string name, ReadOnlySpan<byte> content)
    {
        string folder = $"/run/preboot-{Random.Shared.NextInt64():x16}";
        string file = host.PathOf($"{folder}/{name}");
        byte[] previous = File.ReadAllBytes(host.PathOf(SearchPath));
        Directory.CreateDirectory(Path.GetDirectoryName(file)!);
        try
        {
            File.WriteAllBytes(file, content);
            Write(SearchPath, Encoding.UTF8.GetBytes(folder));
            Write(ReloadTrigger, "1"u8);
        }
        finally
        {
            Directory.Delete(host.PathOf(folder), recursive: true);

            // Older kernels keep a final newline as part of the path, and an empty write would change nothing.
            Write(SearchPath, previous.AsSpan().TrimEnd((byte)'\n') is { IsEmpty: false } path ? path : "\0"u8);
        }
    }

    private void Write(string path, ReadOnlySpan<byte> bytes)
    {
        using PosixFile file = PosixFile.OpenToOverwrite(host.PathOf(path));
        file.Write(bytes);
    }
}
