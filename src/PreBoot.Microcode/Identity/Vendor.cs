namespace PreBoot.Microcode;

/// <summary>Who made a processor or a patch.</summary>
public enum Vendor
{
    /// <summary>GenuineIntel.</summary>
    Intel,

    /// <summary>AuthenticAMD.</summary>
    Amd,
}

internal static class VendorNames
{
    extension(Vendor vendor)
    {
        /// <summary>The name in prose.</summary>
        public string DisplayName => vendor == Vendor.Intel ? "Intel" : "AMD";

        /// <summary>The name in machine files and JSON.</summary>
        public string Key => vendor == Vendor.Intel ? "intel" : "amd";

        /// <summary>The twelve characters of CPUID leaf 0.</summary>
        public string CpuidName => vendor == Vendor.Intel ? "GenuineIntel" : "AuthenticAMD";
    }
}
