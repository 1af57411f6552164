namespace PreBoot.Testing;

/// <summary>
/// Debian's own kernels, at whatever point release is current. Each is downloaded once, into a cache outside the checkout.
/// </summary>
public static class DebianKernel
{
    public static string Linux612 => PathOf("linux-image-6.12-amd64");

    /// <summary>Debian 12's default kernel.</summary>
    public static string Linux61 => PathOf("linux-image-amd64");

    /// <summary>Built without a microcode loader.</summary>
    public static string Linux61Cloud => PathOf("linux-image-cloud-amd64");

    public static string Xen417 => PathOf("xen-hypervisor-4.17-amd64");

    private static string PathOf(string package) => DebianPackage.Fetch("tools/debian-kernel.sh", package);
}
