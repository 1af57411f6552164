namespace PreBoot.Microcode;

/// <summary>The vendors' code names. A signature that no source names has none: its neighbour may be another product.</summary>
/// <remarks>
/// The sources are the release notes of Intel's microcode data files, and the decoding of Todd Allen's <c>cpuid</c> 20230120.
/// AMD's later models follow the names of InstLatx64's register dumps.
/// Where a vendor sold one signature under several names, this is the first or the best known.
/// </remarks>
internal static class ProcessorNames
{
    extension(Vendor vendor)
    {
        /// <summary>A name of at most 15 characters, such as Skylake or Milan, or null.</summary>
        public string? NameOf(CpuSignature signature) => (vendor, signature.Family) switch
        {
            (Vendor.Intel, 0x6) => OfIntelFamily6(signature.Model, signature.Stepping),
            (Vendor.Intel, 0xF) => OfPentium4(signature.Model),
            (Vendor.Amd, _) => OfAmd(signature.Family, signature.Model),
            _ => null,
        };
    }

    private static string? OfPentium4(int model) => model switch
    {
        0 or 1 => "Willamette",
        2 => "Northwood",
        3 or 4 => "Prescott",
        6 => "Cedar Mill",
        _ => null,
    };

    private static string? OfIntelFamily6(int model, int stepping) => (model, stepping) switch
    {
        (0x0E, _) => "Yonah",
        (0x0F or 0x16, _) => "Merom",
        (0x17, _) => "Penryn",
        (0x1D, _) => "Dunnington",
        (0x1A or 0x1E or 0x2E, _) => "Nehalem",
        (0x25 or 0x2C or 0x2F, _) => "Westmere",
        (0x2A or 0x2D, _) => "Sandy Bridge",
        (0x3A or 0x3E, _) => "Ivy Bridge",
        (0x3C or 0x3F or 0x45 or 0x46, _) => "Haswell",
        (0x3D or 0x47 or 0x4F or 0x56, _) => "Broadwell",
        (0x4E or 0x5E, _) or (0x55, <= 4) => "Skylake",
        (0x55, 5 or 6 or 7) => "Cascade Lake",
        (0x55, 0xB) => "Cooper Lake",
        (0x8E or 0x9E, 9) => "Kaby Lake",
        (0x8E, 0xA) or (0x9E, >= 0xA and <= 0xD) => "Coffee Lake",
        (0x8E, 0xB or 0xD) => "Whiskey Lake",
        (0x8E, 0xC) or (0xA5 or 0xA6, _) => "Comet Lake",
        (0x66, _) => "Cannon Lake",
        (0x6A or 0x6C or 0x7E, _) => "Ice Lake",
        (0x8A, _) => "Lakefield",
        (0x8C or 0x8D, _) => "Tiger Lake",
        (0xA7, _) => "Rocket Lake",
        (0x97 or 0x9A or 0xBE, _) => "Alder Lake",
        (0xB7 or 0xBA or 0xBF, _) => "Raptor Lake",
        (0xAA, _) => "Meteor Lake",
        (0xBD, _) => "Lunar Lake",
        (0xB5 or 0xC5 or 0xC6, _) => "Arrow Lake",
        (0x8F, _) => "Sapphire Rapids",
        (0xCF, _) => "Emerald Rapids",
        (0xAD or 0xAE, _) => "Granite Rapids",
        (0xAF, _) => "Sierra Forest",
        (0x57, _) => "Knights Landing",
        (0x85, _) => "Knights Mill",
        (0x1C or 0x26, _) => "Bonnell",
        (0x36, _) => "Saltwell",
        (0x37, _) => "Bay Trail",
        (0x4C, _) => "Cherry Trail",
        (0x4D, _) => "Avoton",
        (0x5C, _) => "Apollo Lake",
        (0x5F, _) => "Denverton",
        (0x7A, _) => "Gemini Lake",
        (0x86, _) => "Snow Ridge",
        (0x96, _) => "Elkhart Lake",
        (0x9C, _) => "Jasper Lake",
        _ => null,
    };

    private static string? OfAmd(int family, int model) => (family, model) switch
    {
        (0x10, _) => "K10",
        (0x11, 0x03) => "Puma",
        (0x12, 0x00 or 0x01) => "Llano",
        (0x14, 0x01 or 0x02) => "Bobcat",
        (0x15, 0x00 or 0x01) => "Bulldozer",
        (0x15, 0x02) => "Piledriver",
        (0x15, 0x10) => "Trinity",
        (0x15, 0x30) => "Kaveri",
        (0x15, 0x60) => "Carrizo",
        (0x15, 0x70) => "Stoney Ridge",
        (0x16, 0x00) => "Kabini",
        (0x16, 0x30) => "Beema",
        (0x17, 0x01) => "Naples",
        (0x17, 0x08) => "Pinnacle Ridge",
        (0x17, 0x11) => "Raven Ridge",
        (0x17, 0x18) => "Picasso",
        (0x17, 0x20) => "Dali",
        (0x17, 0x31) => "Rome",
        (0x17, 0x60) => "Renoir",
        (0x17, 0x68) => "Lucienne",
        (0x17, 0x71) => "Matisse",
        (0x17, 0x90) => "Van Gogh",
        (0x17, 0xA0) => "Mendocino",
        (0x19, 0x01) => "Milan",
        (0x19, 0x08) => "Chagall",
        (0x19, 0x10 or 0x11) => "Genoa",
        (0x19, 0x18) => "Storm Peak",
        (0x19, 0x21) => "Vermeer",
        (0x19, 0x40 or 0x44) => "Rembrandt",
        (0x19, 0x50) => "Cezanne",
        (0x19, 0x60 or 0x61) => "Raphael",
        (0x19, 0x70 or 0x74) => "Phoenix",
        (0x19, 0xA0) => "Bergamo",
        (0x1A, 0x02) => "Turin",
        (0x1A, 0x24) => "Strix Point",
        (0x1A, 0x44) => "Granite Ridge",
        _ => null,
    };
}
